package main

import (
	"context"
	"log"

	"github.com/parley-engine/parley/threads"
)

// logEvent is a listener. After a crash it may log an event twice.
func logEvent(_ context.Context, event threads.Event) error {
	log.Printf("%.100q: %.200s", event.Thread.ID, event)
	if event.Kind == threads.EventReceived {
		showContent(event)
	}
	return nil
}

// showContent logs the messages that only a person has a use for.
func showContent(event threads.Event) {
	var text basicMessage
	switch family := event.Protocol.Family(); {
	case family == basicMessage1.Family() && event.Message.Body.Decode(&text) == nil:
		log.Printf("%.100q: says %.500q", event.Thread.ID, text.Content)
	case family == discoverFeatures1.Family() && event.Role == "requester":
		log.Printf("%.100q: discloses %.2000q", event.Thread.ID, event.Message.Body)
	}
}
