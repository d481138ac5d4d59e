package telemetry_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/benbjohnson/clock"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/parley-engine/parley/engine"
	"github.com/parley-engine/parley/engine/telemetry"
	"github.com/parley-engine/parley/fsmspec"
	"github.com/parley-engine/parley/policy"
	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

const definition = `
protocol: https://example.com/order/1.0
roles:
  buyer: {mirror: shop}
  shop:
    initial: start
    states:
      start:   {receive: {order: ordered}}
      ordered: {send: {bill: billed}}
      billed:  {receive: {payment: done}, timeout: 1h}
      done:    {final: true}`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A shop charges for each order, and bills for it.
type shop struct {
	*engine.Engine
	t          *testing.T
	config     engine.Config
	definition string
	clock      *clock.Mock
	spans      *tracetest.SpanRecorder
	reader     *sdkmetric.ManualReader
	road, bank error // What the transport and the effect return.
}

func newShop(t *testing.T, background bool) *shop {
	s := &shop{t: t, definition: definition, clock: clock.NewMock(), spans: tracetest.NewSpanRecorder(), reader: sdkmetric.NewManualReader()}
	s.clock.Set(time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC))
	s.config = engine.Config{
		Store: threads.NewMemory(), Clock: s.clock, Background: background, Backoff: policy.Backoff{Attempts: 2},
		Transport: func(context.Context, threads.Outbound) error { return s.road },
		Telemetry: must(telemetry.New(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(s.spans)), sdkmetric.NewMeterProvider(sdkmetric.WithReader(s.reader)))),
	}
	s.restart()
	return s
}

func (s *shop) restart() {
	charge := engine.Effect[int]{
		Name: "charge",
		Do:   func(context.Context, *engine.Job, int) error { return s.bank },
		Undo: func(context.Context, *engine.Job, int) error { return nil },
	}
	order := func(step *engine.Step, _ *struct{}) error {
		step.Reply(engine.Draft{Name: "bill"})
		return charge.Ask(step, 1)
	}
	s.Engine = must(engine.New(s.config))
	must(0, engine.Register(s.Engine, must(fsmspec.Parse("order", []byte(s.definition))), "shop", engine.Handlers[struct{}]{"order": order}))
	must(0, engine.RegisterEffect(s.Engine, charge))
}

func (s *shop) get(plaintext string) {
	_, _ = s.Receive(s.t.Context(), engine.Inbound{From: "did:example:chosen", To: "did:example:shop", Plaintext: []byte(plaintext)})
}

func (s *shop) order() { s.get(`{"id":"chosen-1","type":"https://example.com/order/1.0/order"}`) }

func (s *shop) report(id, code string) {
	s.get(`{"id":"` + id + `","pthid":"chosen-1","type":"https://didcomm.org/report-problem/2.0/problem-report","body":{"code":"` + code + `"}}`)
}

func (s *shop) after(d time.Duration) {
	s.clock.Add(d)
	must(s.Sweep(s.t.Context()))
}

func (s *shop) span(name string) sdktrace.ReadOnlySpan {
	s.t.Helper()
	ended := s.spans.Ended()
	i := slices.IndexFunc(ended, func(span sdktrace.ReadOnlySpan) bool { return span.Name() == name })
	if i < 0 {
		s.t.Fatalf("no span is called %q", name)
	}
	return ended[i]
}

// series returns each as "name{labels} value". A histogram has its count and sum.
func (s *shop) series() (lines []string) {
	var collected metricdata.ResourceMetrics
	must(0, s.reader.Collect(s.t.Context(), &collected))
	for _, m := range collected.ScopeMetrics[0].Metrics {
		add := func(labels attribute.Set, value string) {
			lines = append(lines, m.Name+"{"+labels.Encoded(attribute.DefaultEncoder())+"} "+value)
		}
		switch data := m.Data.(type) {
		case metricdata.Sum[int64]:
			for _, p := range data.DataPoints {
				add(p.Attributes, fmt.Sprint(p.Value))
			}
		case metricdata.Gauge[float64]:
			for _, p := range data.DataPoints {
				add(p.Attributes, fmt.Sprint(p.Value))
			}
		case metricdata.Histogram[float64]:
			for _, p := range data.DataPoints {
				add(p.Attributes, fmt.Sprint(p.Count, p.Sum))
			}
		}
	}
	slices.Sort(lines)
	return lines
}

func (s *shop) wantSeries(wanted ...string) {
	s.t.Helper()
	lines := s.series()
	for _, line := range wanted {
		if !slices.Contains(lines, line) {
			s.t.Errorf("no %s among\n%s", line, strings.Join(lines, "\n"))
		}
	}
}

func TestACallIsTheParentOfWhatItDoesAtOnce(t *testing.T) {
	s := newShop(t, false)
	s.order()
	call := s.span("parley call Receive")
	for _, name := range []string{"parley commit", "parley delivery message", "parley effect do charge"} {
		if s.span(name).Parent().SpanID() != call.SpanContext().SpanID() {
			t.Errorf("%s is no child of the call", name)
		}
	}
	if !slices.Contains(call.Attributes(), attribute.String("parley.thread", "chosen-1")) {
		t.Errorf("the call has %v", call.Attributes())
	}
}

func TestWhatALaterProcessDeliversIsLinkedToTheCall(t *testing.T) {
	s := newShop(t, true)
	s.order()
	s.restart()
	s.after(time.Second)
	s.report("r", "e.p.legal")
	s.after(time.Second)
	call := s.span("parley call Receive").SpanContext()
	for _, name := range []string{"parley delivery message", "parley effect do charge", "parley effect undo charge"} {
		span := s.span(name)
		if links := span.Links(); len(links) != 1 || links[0].SpanContext.SpanID() != call.SpanID() || span.SpanContext().TraceID() == call.TraceID() {
			t.Errorf("%s has the links %v", name, links)
		}
	}
}

func TestAFailedSpanHasTheKindOfErrorAndNotItsText(t *testing.T) {
	s := newShop(t, false)
	s.road = errors.New("a secret")
	s.order()
	if status := s.span("parley delivery message").Status(); status.Code != codes.Error || status.Description != string(problem.Transport) {
		t.Errorf("the status is %v", status)
	}
}

func TestMetricsCountOutcomesAttemptsLatenessAndWhatIsSetAside(t *testing.T) {
	s := newShop(t, false)
	s.road, s.bank = errors.New("no route"), errors.New("no bank")
	s.order()
	s.after(31 * time.Second)
	s.order()
	s.get(`[]`)
	s.wantSeries(
		"parley.call.duration{call=Receive,outcome=applied} 1 0",
		"parley.call.duration{call=Receive,outcome=duplicate} 1 0",
		"parley.call.duration{call=Receive,outcome=failed} 1 0",
		"parley.attempt.duration{effect=,kind=message,outcome=failed} 2 0",
		"parley.attempt.duration{effect=charge,kind=do,outcome=failed} 2 0",
		"parley.undelivered{kind=job} 1",
		"parley.undelivered{kind=message} 1",
		"parley.lateness{} 1 30",
		"parley.events{kind=received,protocol=https://example.com/order/1.0} 1",
	)
}

func TestRoundsAndUndeliveredBeginAtZero(t *testing.T) {
	newShop(t, false).wantSeries("parley.run.rounds{} 0", "parley.undelivered{kind=message} 0", "parley.undelivered{kind=job} 0")
}

func TestADisputeIsCountedFromZeroAndItsReportOnce(t *testing.T) {
	s := newShop(t, false)
	s.definition = strings.Replace(definition, "timeout: 1h", "commits: true", 1)
	s.restart()
	s.order()
	s.wantSeries("parley.disputes{} 0")
	s.report("r", "e.p.legal")
	s.wantSeries("parley.disputes{} 1", "parley.problems{descriptor=legal,protocol=https://example.com/order/1.0,remote=true,warning=false} 1")
}

func TestWhatThePeerNeverConfirmsIsCountedFromZero(t *testing.T) {
	s := newShop(t, false)
	s.definition = definition + "\nsequenced: true\nresend: {after: 1m, for: 10m}"
	s.restart()
	s.get(`{"id":"chosen-1","type":"https://example.com/order/1.0/order","sender_order":1}`)
	s.after(time.Minute)
	s.wantSeries("parley.unconfirmed{} 0")
	s.after(10 * time.Minute)
	s.wantSeries("parley.unconfirmed{} 1")
}

func TestProblemsAreCountedByStandardDescriptor(t *testing.T) {
	s := newShop(t, false)
	s.order()
	s.report("r1", "w.m.me.res.memory")
	s.report("r2", "w.m.meadow")
	s.after(time.Hour)
	const protocol = "protocol=https://example.com/order/1.0"
	s.wantSeries(
		"parley.problems{descriptor=me.res,"+protocol+",remote=true,warning=true} 1",
		"parley.problems{descriptor=other,"+protocol+",remote=true,warning=true} 1",
		"parley.problems{descriptor=req.time,"+protocol+",remote=false,warning=false} 1",
	)
}

func TestNoLabelTakesAValueThatAPeerChooses(t *testing.T) {
	s := newShop(t, false)
	s.get(`{"id":"chosen-2","type":"https://example.com/order/1.77/order"}`)
	s.get(`{"id":"chosen-3","type":"https://chosen.example/chosen/1.0/chosen"}`)
	s.get(`{"id":"chosen-4","type":"https://example.com/order/1.0/chosen"}`)
	s.order()
	s.report("chosen-5", "w.chosen.chosen")
	s.report("chosen-6", "e.chosen.req.chosen")
	s.report("chosen-7", "chosen")
	lines := s.series()
	if all := strings.Join(lines, "\n"); len(lines) < 10 || strings.Contains(all, "chosen") || strings.Contains(all, "1.77") {
		t.Error(all)
	}
}

func TestRunCountsItsRoundsAndSaysHowFarBehindItIs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, true)
		s.order()
		s.clock.Add(time.Minute)
		ctx, stop := context.WithCancel(t.Context())
		defer stop()
		go s.Run(ctx) //nolint:errcheck // The metrics show whether it runs.
		synctest.Wait()
		s.clock.Add(5 * time.Second)
		synctest.Wait()
		s.wantSeries("parley.run.behind{} 60")
		if slices.Contains(s.series(), "parley.run.rounds{} 0") {
			t.Error("no rounds")
		}
	})
}

func TestEitherProviderMayBeNil(t *testing.T) {
	s := newShop(t, false)
	s.config.Telemetry = must(telemetry.New(nil, nil))
	s.restart()
	s.order()
	if state := must(s.Thread(t.Context(), threads.Key{Self: "did:example:shop", ID: "chosen-1"})).State; state != "billed" || len(s.spans.Ended()) > 0 {
		t.Errorf("the state is %s, with %d spans", state, len(s.spans.Ended()))
	}
}
