package machine

import (
	"fmt"
)

// FormatBytes writes a size for people, to four digits.
func FormatBytes(n int64) string {
	size, unit := float64(n), 0
	units := [...]string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	for ; size >= 1024; size /= 1024 {
		unit++
	}
	return fmt.Sprintf("%.4g %s", size, units[unit])
}
