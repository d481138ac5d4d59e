package record

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/parley-engine/parley/problem"
	"github.com/parley-engine/parley/threads"
)

// fill gives every field but those named a value of its own, so that one left out of the format shows.
func fill(v reflect.Value, n *int64, but ...string) {
	*n++
	switch {
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.UnixMicro((*n - 40) * 1e13).UTC()))
	case v.Type() == reflect.TypeFor[threads.EventKind]():
		v.SetString(string(stepKinds[*n%3]))
	case v.Type() == reflect.TypeFor[Ref]():
		v.SetString(string(newRef(*n, "text")))
	case v.Kind() == reflect.String:
		v.SetString(fmt.Sprint("\x00é", *n))
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanInt():
		v.SetInt(*n * 1000)
	case v.CanUint():
		v.SetUint(uint64(*n) * 1000)
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), n, but...)
	case v.Kind() == reflect.Struct:
		for i := range v.NumField() {
			if field := v.Type().Field(i); field.Anonymous {
				*n--
				fill(v.Field(i), n, but...)
			} else if field.IsExported() && !slices.Contains(but, field.Name) && !slices.Contains(but, v.Type().Name()+"."+field.Name) {
				fill(v.Field(i), n, but...)
			}
		}
	default:
		if v.Kind() == reflect.Slice {
			v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		}
		for i := range v.Len() {
			fill(v.Index(i), n, but...)
		}
	}
}

func full(but ...string) *Thread {
	var t Thread
	fill(reflect.ValueOf(&t).Elem(), new(int64), but...)
	return &t
}

func TestEveryFieldSurvivesTheStore(t *testing.T) {
	var codec Codec
	var got Thread
	shared := full()
	shared.Sent[0].Seq, shared.Sent[0].Message = shared.Trail[1].Seq, shared.Trail[1].Message
	shared.Visits[0].Data, shared.ID, shared.Cause.Sender, shared.Trail[1].From = shared.Data, shared.Key.ID, shared.Peer, shared.State
	for _, want := range []*Thread{full(), shared} {
		rec := codec.Encode(want)
		if err := codec.Decode(&rec, &got); err != nil || !reflect.DeepEqual(&got, want) {
			t.Fatalf("error %v\ngot  %+v\nwant %+v", err, got, *want)
		}
	}
}

func TestTheDeliveriesCanBeWrittenAlone(t *testing.T) {
	var codec Codec
	var read Thread
	written := full()
	rec := codec.Encode(written)
	if err := codec.Decode(&rec, &read); err != nil {
		t.Fatal(err)
	}
	for _, thread := range []*Thread{written, &read} {
		thread.Outbox[Events], thread.Large.Texts = Queue{Tail: 1, Turn: Turn{Due: thread.Touched.Add(time.Hour)}}, nil
		if alone, whole := codec.EncodeDeliveries(thread), codec.Encode(thread); alone != whole || whole == rec {
			t.Errorf("got  %x\nwant %x", alone.Value, whole.Value)
		}
	}
}

func TestEachFieldSurvivesAloneAmongEmptyOnes(t *testing.T) {
	for i := range reflect.TypeFor[Thread]().NumField() {
		if !reflect.TypeFor[Thread]().Field(i).IsExported() {
			continue
		}
		var (
			codec     Codec
			got, want Thread
		)
		fill(reflect.ValueOf(&want).Elem().Field(i), new(int64))
		rec := codec.Encode(&want)
		if err := codec.Decode(&rec, &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("error %v\ngot  %+v\nwant %+v", err, got, want)
		}
	}
}

// seal gives a body the checksum that it would have on a record with no names.
func seal(body []byte) string {
	return string(binary.LittleEndian.AppendUint32(body, crc32.Checksum([]byte(string(body)+"\x00\x00\x00\x00"), castagnoli)))
}

func TestARecordUnderOtherNamesIsCorrupt(t *testing.T) {
	var codec Codec
	for _, change := range []func(*threads.Record){
		func(r *threads.Record) { r.Key.Self += "x" }, func(r *threads.Record) { r.Key.ID += "x" },
		func(r *threads.Record) { r.Peer += "x" }, func(r *threads.Record) { r.Protocol += "x" },
	} {
		rec := codec.Encode(full())
		if change(&rec); !errors.Is(codec.Decode(&rec, new(Thread)), problem.InvalidState) {
			t.Errorf("%+v of %q in %q was read", rec.Key, rec.Peer, rec.Protocol)
		}
	}
}

func TestDamageIsAnErrorAndNeverAPanic(t *testing.T) {
	var codec Codec
	nameless := full()
	nameless.Key, nameless.Peer, nameless.Protocol = threads.Key{}, "", ""
	whole := codec.Encode(nameless).Value
	body := whole[:len(whole)-crc32.Size]
	for i := 1; i < len(body); i++ {
		flipped := []byte(whole)
		flipped[i] ^= 0xff
		for _, value := range []string{whole[:i], string(flipped), seal([]byte(body[:i]))} {
			if err := codec.Decode(&threads.Record{Value: value}, new(Thread)); !errors.Is(err, problem.InvalidState) {
				t.Fatalf("damage at byte %d gave %v", i, err)
			}
		}
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	var codec Codec
	if err := codec.Decode(&threads.Record{Value: seal([]byte{Format + 1})}, new(Thread)); !errors.Is(err, problem.UnsupportedVersion) {
		t.Errorf("got %v", err)
	}
}

func TestAFieldCanBeAddedAtTheEndOfAGroup(t *testing.T) {
	code := func(c *coder, fields ...*int) {
		c.optional(func() { c.ints(fields[1:]...) })
		c.ints(fields[0]) // What follows the group.
	}
	written := func(fields ...*int) *coder {
		var c coder
		c.reset(Format)
		code(&c, fields...)
		return &coder{format: Format, reading: true, in: string(c.out[1:])}
	}
	var after, old, added int
	c := written(new(7), new(1))
	if code(c, &after, &old, &added); c.broken || c.newer || after != 7 || old != 1 || added != 0 {
		t.Errorf("a later version read %d, %d and %d: %+v", after, old, added, c)
	}
	for value, refused := range map[int]bool{0: false, 2: true} {
		c = written(new(8), new(3), new(value))
		if code(c, &after, &old); c.broken || c.newer != refused || after != 8 || old != 3 {
			t.Errorf("an earlier version read %d and %d beside a further %d: %+v", after, old, value, c)
		}
	}
}
