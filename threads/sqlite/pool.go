package sqlite

import (
	"context"
	"errors"
	"runtime"
)

// A source hands out connections: a [pool] of our own, or a [lender] of the host's.
type source interface {
	// take waits for a connection, until the context ends or the store is closed.
	take(ctx context.Context) (*conn, error)
	give(c *conn)
	// close is called once all that were taken have been given back.
	close() error
}

// searcherCount is how many connections serve List.
const searcherCount = 2

// readerCount returns how many connections serve the other reads. Each must fill its cache
// again after every commit, so more of them than can run beside the writer only slow it.
func readerCount() int { return min(max(runtime.GOMAXPROCS(0)/2, 1), 8) }

// use runs work on a connection, and again while the file is busy. It holds none
// between tries, since whoever has the lock may need one to finish.
func (f *file) use(ctx context.Context, from source, work func(*conn) error) error {
	return f.whenFree(ctx, func() error {
		c, err := from.take(ctx)
		if err != nil {
			return err
		}
		defer from.give(c)
		return work(c)
	})
}

// A pool holds a fixed set of connections.
type pool struct {
	file    *file
	idle    chan *conn
	closing <-chan struct{}
}

// poolOf returns a pool of one or more connections to the same file.
func poolOf(closing <-chan struct{}, conns ...*conn) *pool {
	p := &pool{file: conns[0].file, idle: make(chan *conn, len(conns)), closing: closing}
	for _, c := range conns {
		p.give(c)
	}
	return p
}

// connectCrew returns a crew with a pool of connections that only read.
func connectCrew(closing <-chan struct{}, f *file, size int) (*crew, error) {
	var conns []*conn
	for range size {
		c, err := f.connect(f.readMode)
		if err != nil {
			for _, c := range conns {
				_ = c.close() // The first error says more.
			}
			return nil, err
		}
		conns = append(conns, c)
	}
	return startCrew(closing, f, poolOf(closing, conns...), size), nil
}

func (p *pool) take(ctx context.Context) (*conn, error) {
	select {
	case c := <-p.idle:
		if c.stuck {
			c.rollBack() // The disk may have recovered.
		}
		return c, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-p.closing:
		return nil, p.file.closed()
	}
}

func (p *pool) give(c *conn) { p.idle <- c }

func (p *pool) close() (err error) {
	for range cap(p.idle) {
		err = errors.Join(err, (<-p.idle).close())
	}
	return err
}
