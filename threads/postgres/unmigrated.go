package postgres

// format1Preamble goes before a query, and shows it the threads of format 1 as format 2 has them.
const format1Preamble = `WITH parley_threads AS NOT MATERIALIZED (SELECT *, value AS record, false AS tagged FROM parley_threads) `

// inStoredFormat calls read with what must go before each of its queries. It follows a
// migration that another store has made since this one opened.
func (s *Store) inStoredFormat(read func(preamble string) error) error {
	if s.unmigrated.Load() {
		if err := read(format1Preamble); sqlState(err) != undefinedColumn {
			return err
		}
		s.unmigrated.Store(false)
	}
	return read("")
}
