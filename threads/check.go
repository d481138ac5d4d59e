package threads

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/parley-engine/parley/internal/fail"
)

// Validate reports why no [Store] may take the change: a name that is not UTF-8,
// holds NUL or is longer than [MaxName], an empty thread id or mark id, or a
// version or an item's Seq below 1. The error is a *problem.Error of kind
// InvalidConfiguration. A store calls it first in Commit, so that all stores
// refuse the same changes in the same way.
func (c *Change) Validate() error {
	if c == nil {
		return fail.Argument("Change", "nil", "there is no change to commit")
	}
	r := &c.Record
	if err := checkName("Key.Self", r.Key.Self); err != nil {
		return err
	}
	if err := checkID("Key.ID", r.Key.ID); err != nil {
		return err
	}
	if r.Version < 1 {
		return notPositive("Record.Version", r.Version)
	}
	if c.Delete {
		return nil
	}
	if err := checkName("Record.Peer", r.Peer); err != nil {
		return err
	}
	if err := checkName("Record.Protocol", string(r.Protocol)); err != nil {
		return err
	}
	if err := checkName("Record.Status", string(r.Status)); err != nil {
		return err
	}
	for _, mark := range c.Marks {
		if err := checkID("Mark.ID", mark.ID); err != nil {
			return err
		}
	}
	for _, item := range c.Put {
		if item.Seq < 1 {
			return notPositive("Item.Seq", item.Seq)
		}
	}
	return nil
}

func checkID(field, id string) error {
	if id == "" {
		return badName(field, id, "is empty")
	}
	return checkName(field, id)
}

func checkName(field, name string) error {
	switch {
	case len(name) > MaxName:
		return badName(field, name, "is longer than "+strconv.Itoa(MaxName)+" bytes")
	case strings.IndexByte(name, 0) >= 0:
		return badName(field, name, "holds a NUL")
	case !utf8.ValidString(name):
		return badName(field, name, "is not UTF-8")
	}
	return nil
}

// badName quotes only the start of the name, which a peer may have chosen and
// which ends up in logs.
func badName(field, name, fault string) error {
	const shown = 64
	return fail.Argument(field, strconv.Quote(name[:min(len(name), shown)]), "%s %s", field, fault)
}

func notPositive(field string, n int64) error {
	return fail.Argument(field, strconv.FormatInt(n, 10), "%s must be at least 1", field)
}
