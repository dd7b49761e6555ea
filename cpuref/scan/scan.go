// Package scan is an engine part: it finds delimiters in text, 32 bytes
// at a time where the processor has AVX2.
package scan

// Set is a set of bytes: any of the ASCII ones, and all or none of the rest.
type Set struct {
	// Bit h of rows[l] says whether the byte h<<4|l is in the set. The assembly
	// relies on the offsets of rows and high.
	rows  [16]byte
	high  byte       // 0x80 if the bytes above ASCII are in the set
	table [256]uint8 // 1 for a member
}

// NewSet returns the bytes for which in is true. in(0x80) speaks for all bytes above ASCII.
func NewSet(in func(c byte) bool) *Set {
	s := new(Set)
	for c := range s.table {
		if !in(byte(min(c, 0x80))) {
			continue
		}
		if s.table[c] = 1; c < 0x80 {
			s.rows[c&15] |= 1 << (c >> 4)
		} else {
			s.high = 0x80
		}
	}
	return s
}

// Has reports whether c is in the set.
func (s *Set) Has(c byte) bool { return s.table[c] != 0 }

// Index returns the position of the first byte of b that is in the set, or len(b).
func (s *Set) Index(b []byte) int { return index(s, b) }

func indexPlain(s *Set, b []byte) int {
	t, i := &s.table, 0
	for ; i+8 <= len(b); i += 8 {
		if c := (*[8]byte)(b[i:]); t[c[0]]|t[c[1]]|t[c[2]]|t[c[3]]|t[c[4]]|t[c[5]]|t[c[6]]|t[c[7]] != 0 {
			break
		}
	}
	for i < len(b) && t[b[i]] == 0 {
		i++
	}
	return i
}
