package main

import (
	"time"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/problem"
)

func failedPayment(s *stage) {
	s.heading("1. A payment fails: both go back, and keep the letters")
	s.apply("physics")
	s.send("letter", letter{From: "teacher"})
	s.send("letter", letter{From: "coach"})
	s.send("submit", nil)
	s.send("payment", payment{Card: "expired"})
	s.showStored()
}

func refundedPayment(s *stage) {
	s.heading("2. Before the point of no return, an error refunds the fee")
	s.send("payment", payment{Card: "borrowed"})
	s.do(s.applicant.Report(s.ctx, s.key(applicantDID), problem.New("e.pay.wrong-card")))
	s.showStored()
}

func escalatedWarning(s *stage) {
	s.heading("3. A warning is tolerated, then escalated with a wider scope")
	reminder := problem.New("w.m.req.few-letters", "3").WithComment("Most applicants send {1} letters.")
	s.do(s.college.Report(s.ctx, s.key(collegeDID), reminder))
	s.do(s.college.Report(s.ctx, s.key(collegeDID), reminder))
	s.showStored()
}

func completion(s *stage) {
	s.heading("4. The same application completes")
	s.send("letter", letter{From: "employer"})
	s.send("submit", nil)
	s.send("payment", payment{Card: "valid"})
	s.do(s.college.Send(s.ctx, s.key(collegeDID), engine.Draft{Name: "decision", Body: decision{Admitted: true}}))
	s.showStored()
}

func keptFee(s *stage) {
	s.heading("5. After the point, the fee is kept, and both hear of a dispute")
	s.apply("medicine")
	s.send("submit", nil)
	s.send("payment", payment{Card: "valid"})
	s.do(s.college.Send(s.ctx, s.key(collegeDID), engine.Draft{Name: "decision", Body: decision{Admitted: false}}))
	s.showStored()
}

func missedDeadline(s *stage) {
	s.heading("6. A deadline passes on the fake clock")
	s.apply("history")
	s.send("submit", nil)
	const wait = 15 * 24 * time.Hour
	s.note("the clock moves on to %s", s.network.Now().Add(wait).Format(time.DateOnly))
	s.check(s.network.Jump(s.ctx, wait))
	s.deliver()
	s.showStored()
}

func protocolReset(s *stage) {
	s.heading("7. An error of scope p resets the thread, data and all")
	s.apply("law")
	s.send("letter", letter{From: "teacher"})
	s.do(s.college.Report(s.ctx, s.key(collegeDID), problem.New("e.p.legal")))
	s.showStored()
}

func errorStorm(s *stage) {
	s.heading("8. A storm of errors ends in silence")
	s.apply("music")
	// Five unsigned letters are on their way before the first is refused.
	for range 5 {
		s.post("letter", letter{})
	}
	s.deliver()
	s.showStored()
}
