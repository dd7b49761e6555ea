package index

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"
)

// Magic starts every store file.
const Magic = "\x89SPRNKL\n"

// FormatVersion is the version of the store format that this code writes, and the newest that it reads.
const FormatVersion = 1

// Errors for files that are whole but cannot be opened.
var (
	ErrNotStore = errors.New("not a Sprinkle store")
	ErrNewer    = errors.New("the store is newer than this program")
)

// The layout is set out in docs/store-format.md.
const (
	headerSize   = 64
	entrySize    = 64
	nameSize     = 40
	sectionAlign = 64
	// smallPiece is the size up to which a piece of a store is checked against its
	// checksum when it is first used. Larger ones would slow a selective query, and go to the Audit.
	smallPiece = 1 << 20
)

var le = binary.LittleEndian

// Section is a named stretch of a store file.
type Section struct {
	Name         string
	Offset, Size uint64
	Checksum     uint64
}

// File is the bytes of a store, and where its sections lie in them.
type File struct {
	Data     []byte
	Sections []Section
	Version  int
	Audit    Audit
}

// Parse reads the header and the section table of a store, and checks its small sections.
func Parse(data []byte) (*File, error) {
	if n := min(len(data), len(Magic)); n == 0 || string(data[:n]) != Magic[:n] {
		return nil, ErrNotStore
	}
	if len(data) < headerSize {
		return nil, damaged("it is cut short, inside its header")
	}
	version, count := le.Uint32(data[8:]), uint64(le.Uint32(data[12:]))
	size := le.Uint64(data[16:])
	switch {
	case version > FormatVersion:
		return nil, fmt.Errorf("%w: it has format version %d, and this program reads up to %d; upgrade Sprinkle", ErrNewer, version, FormatVersion)
	case xxh3.Hash(data[:headerSize-8]) != le.Uint64(data[headerSize-8:]):
		return nil, damaged("its header fails its checksum")
	case size > uint64(len(data)):
		return nil, damaged("it is cut short: %d of its %d bytes are there", len(data), size)
	case size < uint64(len(data)):
		return nil, damaged("%d bytes follow its end", uint64(len(data))-size)
	case count*entrySize > size-headerSize || xxh3.Hash(data[size-count*entrySize:]) != le.Uint64(data[24:]):
		return nil, damaged("its section table fails its checksum")
	}
	f := &File{Data: data, Version: int(version)}
	end, tableStart := uint64(headerSize), size-count*entrySize
	for table := data[tableStart:]; len(table) > 0; table = table[entrySize:] {
		s := Section{
			Name:   string(bytes.TrimRight(table[:nameSize], "\x00")),
			Offset: le.Uint64(table[nameSize:]), Size: le.Uint64(table[nameSize+8:]), Checksum: le.Uint64(table[nameSize+16:]),
		}
		if s.Offset != end || end > tableStart || s.Size > tableStart-end {
			return nil, damaged("section %q is out of place", s.Name)
		}
		if end += aligned(s.Size, sectionAlign); s.Size <= smallPiece {
			if err := f.VerifySection(s); err != nil {
				return nil, err
			}
		} else if !checkedInPieces(s.Name) && end <= tableStart {
			f.Audit.add(piece{fmt.Sprintf("section %q", s.Name), data[s.Offset:end], s.Checksum})
		}
		f.Sections = append(f.Sections, s)
	}
	return f, nil
}

// checkedInPieces reports whether what is read of a section has a checksum of its own, or is checked as it is read.
func checkedInPieces(section string) bool {
	switch section {
	case SectionCSR, SectionPartitions, sectionMarks, sectionTermCodes, sectionPredicateCodes, sectionTreeBlocks, sectionTreeTop:
		return true
	}
	return false
}

// Section returns the bytes of a section, and nil if there is none of that name.
func (f *File) Section(name string) []byte {
	for _, s := range f.Sections {
		if s.Name == name {
			return f.Data[s.Offset : s.Offset+s.Size : s.Offset+s.Size]
		}
	}
	return nil
}

// VerifySection checks a section, with the padding after it, against its checksum.
func (f *File) VerifySection(s Section) error {
	if xxh3.Hash(f.Data[s.Offset:s.Offset+aligned(s.Size, sectionAlign)]) != s.Checksum {
		return damaged("section %q fails its checksum", s.Name)
	}
	return nil
}

func aligned(size, to uint64) uint64 { return (size + to - 1) / to * to }
