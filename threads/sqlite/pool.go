package sqlite

import "errors"

// A pool holds connections that only read.
type pool struct {
	idle chan *conn
	size int // How many there are in all.
}

func (p *pool) connect(f *file, size int) error {
	for p.idle = make(chan *conn, size); p.size < size; p.size++ {
		c, err := f.connect(f.readMode)
		if err != nil {
			return err
		}
		p.idle <- c
	}
	return nil
}

// close waits for the reads under way.
func (p *pool) close() (err error) {
	for range p.size {
		err = errors.Join(err, (<-p.idle).close())
	}
	return err
}
