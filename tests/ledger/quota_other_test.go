//go:build !linux && !darwin

package ledger

import "errors"

func limitFiles(uint64) error { return errors.ErrUnsupported }
