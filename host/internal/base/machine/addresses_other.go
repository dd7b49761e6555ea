//go:build !linux

package machine

import "math"

func addressesLeft() int64 { return math.MaxInt64 }
