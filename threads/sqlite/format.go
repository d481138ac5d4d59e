package sqlite

import (
	"context"
	"fmt"
	"strconv"

	"github.com/parley-engine/parley/internal/bulk"
	"github.com/parley-engine/parley/internal/fail"
	"github.com/parley-engine/parley/problem"
)

// A format is what a database holds of ours.
type format struct {
	layout  layout
	version int // 0 if the tables are yet to be made.
}

const selectFormat = `
	SELECT application_id, user_version, EXISTS (SELECT 1 FROM sqlite_master),
		EXISTS (SELECT 1 FROM sqlite_master WHERE name = ? COLLATE NOCASE), EXISTS (SELECT 1 FROM sqlite_master WHERE name = ?)
	FROM pragma_application_id, pragma_user_version`

// format returns the database's format, or an error if it is none that we may use.
func (f *file) format(c *conn) (format, error) {
	var application, hostVersion, used, shared, copying int64
	err := c.query(selectFormat, func(r row) error {
		application, _ = r[0].(int64)
		hostVersion, _ = r[1].(int64)
		used, _ = r[2].(int64)
		shared, _ = r[3].(int64)
		copying, _ = r[4].(int64)
		return nil
	}, formatTable, copyingTable)
	switch {
	case err != nil:
		return format{}, err
	case copying != 0 && !f.forCopy:
		return format{}, fail.State("cannot use %s: %s", f, bulk.Refusal)
	case application == applicationID:
		return f.formatIn(c, ownFile)
	case shared != 0:
		return f.formatIn(c, hostFile)
	case f.borrowed:
		return format{layout: hostFile}, nil
	case application == 0 && hostVersion == 0 && used == 0:
		return format{layout: ownFile}, nil
	}
	return format{}, f.refuse(nil, notOurs)
}

// formatIn reads the version where a layout keeps it.
func (f *file) formatIn(c *conn, l layout) (format, error) {
	version, _, err := c.integer(l.selectVersion())
	switch {
	case says(err, "no such column"), err == nil && version < 1 && l == hostFile:
		return format{}, f.refuse(err, "its table "+formatTable+" is not Parley's: it holds no format version")
	case err != nil:
		return format{}, err
	case version < 1:
		return format{}, f.refuse(nil, notOurs)
	}
	return format{l, int(version)}, f.refuseNewer(version)
}

// adopt takes on the database's layout and returns its version. It is only for a store
// that is being opened, which no other goroutine has yet.
func (f *file) adopt(c *conn) (int, error) {
	found, err := f.format(c)
	f.layout = found.layout
	return found.version, err
}

// upgrade brings the tables of some version up to date. It takes no write lock if they are.
func (f *file) upgrade(ctx context.Context, c *conn, version int) (err error) {
	if version < len(migrations) {
		err = c.transact(ctx, func() error { return f.migrate(c) })
	}
	if err == nil {
		_, f.hasOldMarks, err = c.integer("SELECT 1 FROM @migration")
	}
	return err
}

// migrate applies the migrations that the file lacks. It runs under the write lock and reads the
// format again, since another process may have come first.
func (f *file) migrate(c *conn) error {
	version, err := f.adopt(c)
	if err != nil || version == len(migrations) {
		return err
	}
	if err := c.exec(f.layout.setVersion(len(migrations))); err != nil {
		return err
	}
	for _, migration := range migrations[version:] {
		if err := c.exec(migration); says(err, "already") {
			return f.refuse(err, "a name that Parley needs is taken")
		} else if err != nil {
			return err
		}
	}
	return nil
}

// checkFormat fails if a later Parley has migrated the file since we opened it.
func (f *file) checkFormat(c *conn) error {
	_, err := f.formatIn(c, f.layout)
	return err
}

func (f *file) refuseNewer(version int64) error {
	newest := len(migrations)
	if version <= int64(newest) {
		return nil
	}
	return &problem.Error{
		Kind: problem.UnsupportedVersion, Shallow: true,
		ProtocolVersion: strconv.FormatInt(version, 10), SupportedMajors: []int{newest},
		Text: fmt.Sprintf("%s is in format %d, and this version of Parley reads %d", f, version, newest),
	}
}
