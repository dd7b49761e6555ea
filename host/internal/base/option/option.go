// Package option is an engine part: it holds the error for a wrong call, which stages at every level may find.
package option

import (
	"errors"
)

// Err is host.ErrOption.
var Err = errors.New("bad option")
