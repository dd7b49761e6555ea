package index

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/zeebo/xxh3"
)

// Magic starts every store file.
const Magic = "\x89SPRNKL\n"

// FormatVersion is the version of the store format that this code writes, and the newest that it reads.
const FormatVersion = 2

// Errors for files that are whole but cannot be opened.
var (
	ErrNotStore = errors.New("not a Sprinkle store")
	ErrNewer    = errors.New("the store is newer than this program")
)

// The layout is set out in docs/store-format.md.
const (
	headerSize   = 64
	entrySize    = 64
	nameSize     = 32
	sectionAlign = 64
	// smallPiece is the size up to which a piece of a version 1 store is checked against its
	// checksum when it is first used. Larger ones would slow a selective query, and go to the Audit.
	smallPiece = 1 << 20
)

var le = binary.LittleEndian

// Requirement says what a program that does not know a section must refuse to do. With none,
// it passes over the section, and drops it when it rewrites the store.
type Requirement uint64

const (
	// ToRead marks a section without which answers would be wrong.
	ToRead Requirement = 1 << iota
	// ToRewrite marks a section that an append or a merge would lose, or make wrong.
	ToRewrite
)

// Section is a named stretch of a store file.
type Section struct {
	Name         string
	Offset, Size uint64
	Checksum     uint64
	Required     Requirement
	blocks       *blocks
}

// File is the bytes of a store, and where its sections lie in them.
type File struct {
	data     []byte
	Sections []Section
	Version  int
	Audit    Audit
	Log      Log
}

// Written returns a file that this process has just written, and that so needs no verifying.
func Written(data []byte, sections []Section) *File {
	return &File{data: data, Sections: sections, Version: FormatVersion}
}

// Parse reads the header and the section table of a store. Of version 1, it also checks the small sections.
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
	case headerSum(data) != le.Uint64(data[headerSize-8:]):
		return nil, damaged("its header fails its checksum")
	case size > uint64(len(data)):
		return nil, damaged("it is cut short: %d of its %d bytes are there", len(data), size)
	case size < headerSize || count*entrySize > size-headerSize || xxh3.Hash(data[size-count*entrySize:size]) != le.Uint64(data[24:]):
		return nil, damaged("its section table fails its checksum")
	}
	f := &File{data: data, Version: int(version)}
	for entry := range slices.Chunk(data[size-count*entrySize:size], entrySize) {
		f.Sections = append(f.Sections, Section{
			Name: string(bytes.TrimRight(entry[:nameSize], "\x00")), Required: Requirement(le.Uint64(entry[nameSize:])),
			Offset: le.Uint64(entry[nameSize+8:]), Size: le.Uint64(entry[nameSize+16:]), Checksum: le.Uint64(entry[nameSize+24:]),
		})
	}
	if err := f.Allows(ToRead); err != nil {
		return nil, err
	}
	var err error
	if f.Log, err = readLog(data, size, version); err != nil {
		return nil, err
	}
	if err := f.place(size - count*entrySize); err != nil {
		return nil, err
	}
	return f, nil
}

// Allows returns ErrNewer if the file has a section with a requirement. This program knows no such section.
func (f *File) Allows(r Requirement) error {
	for _, s := range f.Sections {
		if s.Required&r != 0 {
			return fmt.Errorf("%w: it has a section %q that this program cannot do without; upgrade Sprinkle", ErrNewer, s.Name)
		}
	}
	return nil
}

// place checks that the sections fill the file up to the table, and arranges for each to be verified.
func (f *File) place(table uint64) error {
	end := uint64(headerSize)
	for i := range f.Sections {
		s := &f.Sections[i]
		if s.Offset != end || s.Size > table-end {
			return damaged("section %q is out of place", s.Name)
		}
		padded := end + aligned(s.Size, sectionAlign)
		if end = padded; f.Version > 1 {
			end += aligned(4*blocksIn(s.Size), sectionAlign)
		}
		switch {
		case end > table:
			return damaged("section %q is out of place", s.Name)
		case f.Version > 1:
			s.blocks = &blocks{
				section: s.Name, data: f.data[s.Offset:padded], sums: View[uint32](f.data[padded:end]),
				verified: make([]atomic.Uint64, blocksIn(s.Size)/64+1), audit: &f.Audit,
			}
		case s.Size <= smallPiece:
			if err := f.VerifySection(*s); err != nil {
				return err
			}
		case !checkedInPieces(s.Name):
			f.Audit.add(piece{fmt.Sprintf("section %q", s.Name), f.data[s.Offset:end], s.Checksum})
		}
	}
	return nil
}

// checkedInPieces reports whether what is read of a version 1 section has a checksum of its own, or is checked as it is read.
func checkedInPieces(section string) bool {
	switch section {
	case SectionCSR, SectionPartitions, sectionMarks, sectionTermCodes, sectionPredicateCodes, sectionTreeBlocks, sectionTreeTop:
		return true
	}
	return false
}

// Size returns the size of the file.
func (f *File) Size() int64 { return int64(len(f.data)) }

func (f *File) find(name string) *Section {
	for i := range f.Sections {
		if f.Sections[i].Name == name {
			return &f.Sections[i]
		}
	}
	return nil
}

// Has reports whether the file has a section of that name.
func (f *File) Has(name string) bool { return f.find(name) != nil }

// Section verifies a whole section and returns its bytes, or nil if there is none of that name.
// It runs under Guard. A section that grows with the data is better read through ArrayOf.
func (f *File) Section(name string) []byte { return ArrayOf[byte](f, name).All() }

// VerifySection checks every byte of a section, and of its padding and checksums, even if that was done before.
func (f *File) VerifySection(s Section) error {
	covered := f.data[s.Offset : s.Offset+aligned(s.Size, sectionAlign)]
	if s.blocks != nil {
		for block := range blocksIn(s.Size) {
			if err := s.blocks.check(block); err != nil {
				return err
			}
		}
		covered = Bytes(s.blocks.sums)
	}
	if xxh3.Hash(covered) != s.Checksum {
		return damaged("section %q fails its checksum", s.Name)
	}
	return nil
}

func aligned(size, to uint64) uint64 { return (size + to - 1) / to * to }
