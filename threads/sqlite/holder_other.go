//go:build !unix

package sqlite

import "os"

// lockHolder finds none, since only Unix says who has a lock without taking it.
func lockHolder(*os.File) int { return 0 }
