package postgres

import (
	"strconv"
	"strings"
)

// A statement gathers the arguments of SQL that is put together from parts.
type statement struct{ args []any }

// arg returns the SQL that stands for a value of a type.
func (s *statement) arg(value any, sqlType string) string {
	s.args = append(s.args, value)
	return `$` + strconv.Itoa(len(s.args)) + `::` + sqlType
}

// A column is SQL that selects one value for each of some rows.
type column string

// columnOf sends a field of each row, as an array.
func columnOf[R, V any](s *statement, rows []R, name, sqlType string, field func(R) V) column {
	values := make([]V, len(rows))
	for i, row := range rows {
		values[i] = field(row)
	}
	return column(`unnest(` + s.arg(values, sqlType+`[]`) + `) AS ` + name)
}

// bytesOf sends a string of each row, joined. An array would be copied several times more.
func bytesOf[R any, V ~string | ~[]byte](s *statement, rows []R, name string, field func(R) V) column {
	starts, lengths, size := make([]int32, len(rows)), make([]int32, len(rows)), 0
	for i, row := range rows {
		n := len(field(row))
		starts[i], lengths[i], size = int32(size+1), int32(n), size+n
	}
	joined := make([]byte, 0, size)
	for _, row := range rows {
		joined = append(joined, field(row)...)
	}
	start, length := s.arg(starts, `integer[]`), s.arg(lengths, `integer[]`)
	return column(`substr(` + s.arg(joined, `bytea`) + `, unnest(` + start + `), unnest(` + length + `)) AS ` + name)
}

// table returns a subquery with the columns.
func table(columns ...column) string {
	parts := make([]string, len(columns))
	for i, c := range columns {
		parts[i] = string(c)
	}
	return `(SELECT ` + strings.Join(parts, `, `) + `)`
}
