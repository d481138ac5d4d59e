package engine

import (
	"context"
	"slices"
	"sync"

	"github.com/parley-engine/parley/engine/internal/record"
)

const (
	couriersPerRoute = 4    // So a peer that hangs ties up this many and no more.
	maxCouriers      = 1024 // Past these, the sweep waits.
)

// couriers deliver leases for [Engine.Run], on goroutines that last as long as their work.
type couriers struct {
	engine *Engine
	slots  chan struct{}
	group  sync.WaitGroup

	mu     sync.Mutex
	routes map[routeKey]*route
}

type routeKey struct {
	peer string
	lane record.Lane
}

type route struct {
	busy    int
	waiting []lease
}

func newCouriers(e *Engine) *couriers {
	return &couriers{engine: e, slots: make(chan struct{}, maxCouriers), routes: map[routeKey]*route{}}
}

func (c *couriers) wait() { c.group.Wait() }

func (c *couriers) dispatch(ctx context.Context, l lease) {
	key := routeKey{l.peer, l.lane}
	if !c.enqueue(key, l) {
		return
	}
	c.slots <- struct{}{}
	c.group.Go(func() {
		defer func() { <-c.slots }()
		for l, ok := c.next(key); ok; l, ok = c.next(key) {
			w := work{engine: c.engine, leases: []lease{l}, unattended: true}
			w.deliverAll(ctx)
		}
	})
}

// enqueue adds a lease to its route, and reports whether that needs another courier.
func (c *couriers) enqueue(key routeKey, l lease) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.routes[key]
	if r == nil {
		r = &route{}
		c.routes[key] = r
	}
	// A lease that ran out while it waited is due again, and will be claimed anew.
	now := c.engine.now()
	if live := slices.IndexFunc(r.waiting, func(l lease) bool { return l.queue.Due.After(now) }); live >= 0 {
		r.waiting = r.waiting[live:]
	} else {
		r.waiting = nil
	}
	if r.waiting = append(r.waiting, l); r.busy == couriersPerRoute {
		return false
	}
	r.busy++
	return true
}

// next returns a route's next lease, or lets the courier go.
func (c *couriers) next(key routeKey) (lease, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.routes[key]
	if len(r.waiting) > 0 {
		l := r.waiting[0]
		r.waiting = r.waiting[1:]
		return l, true
	}
	if r.busy--; r.busy == 0 {
		delete(c.routes, key)
	}
	return lease{}, false
}
