package container

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"math"
	"strings"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zip"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/decompress"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

const (
	zipMember     = "PK\x03\x04"
	zipDescriptor = "PK\x07\x08"
	zipListing    = "PK\x01\x02"
	zipLocator    = "PK\x06\x07"
	zipEnd        = "PK\x05\x06"
	// The flags of a member.
	zipEncrypted, zipSizesFollow = 1, 8
)

// zipData is a member's data, which it checks at its end.
type zipData struct {
	r    io.Reader
	sum  hash.Hash32
	want func() (uint32, error)
	err  error
}

func (z *zipData) Read(p []byte) (n int, _ error) {
	if z.err != nil {
		return 0, z.err
	}
	n, z.err = z.r.Read(p)
	if _, _ = z.sum.Write(p[:n]); z.err == io.EOF { //nolint:errorlint // a wrapped EOF is a failure
		if want, err := z.want(); err != nil {
			z.err = err
		} else if want != z.sum.Sum32() {
			z.err = zip.ErrChecksum
		}
	}
	return n, z.err
}

// unzip returns a member's data, and a function that lets go of its decoder.
func unzip(raw io.Reader, method, flags uint16, pool *decompress.Pool, want func() (uint32, error)) (*zipData, func()) {
	z, done := &zipData{r: raw, sum: crc32.NewIEEE(), want: want}, func() {}
	switch other := map[uint16]string{12: "bzip2", 93: "zstd", 95: "xz"}[method]; {
	case flags&zipEncrypted != 0:
		z.err = &syntax.Error{Cause: "the zip member is encrypted: unpack it, and load the folder"}
	case method == zip.Deflate:
		z.r = flate.NewReader(raw)
	case other != "":
		r := decompress.NewReader(other, raw, pool)
		z.r, done = r, func() { _ = r.Close() }
	case method != zip.Store:
		z.err = &syntax.Error{Cause: fmt.Sprintf("the zip member is compressed by method %d, which is not supported: unpack it, and load the folder", method)}
	}
	return z, done
}

func errJoinedZips() error {
	return &syntax.Error{Cause: "there is more here than one zip archive, as when several are joined: load each as a file of its own"}
}

// displaced reports whether a file's last end record is not where its own offsets put it, so that something else comes before its archive.
func displaced(file io.ReaderAt, size int64) bool {
	const locator, end, end64 = 20, 22, 56
	tail := make([]byte, min(size, locator+end+math.MaxUint16))
	start, le := size-int64(len(tail)), binary.LittleEndian
	_, _ = file.ReadAt(tail, start) // as package zip just has
	switch at := bytes.LastIndex(tail[:max(len(tail)-end+len(zipEnd), 0)], []byte(zipEnd)); {
	case at < 0:
		return false
	case at >= locator && string(tail[at-locator:][:4]) == zipLocator:
		return int64(le.Uint64(tail[at-locator+8:]))+end64+locator != start+int64(at)
	default:
		return le.Uint32(tail[at+12:])+le.Uint32(tail[at+16:]) != uint32(start+int64(at))
	}
}

// zipDirectory returns functions that give the next member, and let go of the last.
func zipDirectory(files []*zip.File, pool *decompress.Pool) (next func() (entry, error), close func()) {
	done := func() {}
	return func() (entry, error) {
		for done(); len(files) > 0; {
			f := files[0]
			if files = files[1:]; f.Mode().IsDir() {
				continue
			} else if !f.Mode().IsRegular() {
				return entry{name: f.Name}, nil
			}
			raw, err := f.OpenRaw()
			if err != nil {
				return entry{}, explained("zip", err)
			}
			var data *zipData
			data, done = unzip(raw, f.Method, f.Flags, pool, func() (uint32, error) { return f.CRC32, nil })
			return entry{f.Name, &memberReader{format: "zip", r: data}}, nil
		}
		return entry{}, io.EOF
	}, func() { done() }
}

// zipStream reads an archive from its start, by the header before each member.
type zipStream struct {
	in   *bufio.Reader
	pool *decompress.Pool
	last *memberReader
	// finish passes what is left of the last member.
	finish func() error
	done   func()
}

func newZipStream(r io.Reader, pool *decompress.Pool) *zipStream {
	return &zipStream{in: bufio.NewReaderSize(r, 64<<10), pool: pool, finish: func() error { return nil }, done: func() {}}
}

func (z *zipStream) take(n int) ([]byte, error) {
	data := make([]byte, n)
	_, err := io.ReadFull(z.in, data)
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return data, err
}

func (z *zipStream) next() (e entry, err error) {
	for e.name == "" || strings.HasSuffix(e.name, "/") {
		z.last.end()
		if err = z.finish(); err == nil {
			e, err = z.member()
		}
		if err != nil {
			return e, explained("zip", err)
		}
	}
	return e, nil
}

func (z *zipStream) member() (entry, error) {
	le := binary.LittleEndian
	magic, err := z.take(4)
	switch {
	case err != nil:
		return entry{}, err
	case string(magic) == zipListing || string(magic) == zipEnd:
		return entry{}, z.directory(magic)
	case string(magic) != zipMember:
		return entry{}, zip.ErrFormat
	}
	h, err := z.take(26)
	if err != nil {
		return entry{}, err
	}
	flags, method, sum, size, nameSize := le.Uint16(h[2:]), le.Uint16(h[4:]), le.Uint32(h[10:]), int64(le.Uint32(h[14:])), int(le.Uint16(h[22:]))
	fields, err := z.take(nameSize + int(le.Uint16(h[24:])))
	if err != nil {
		return entry{}, err
	}
	for extra := fields[nameSize:]; len(extra) >= 20; extra = extra[min(len(extra), 4+int(le.Uint16(extra[2:]))):] {
		if le.Uint16(extra) == 1 && le.Uint16(extra[2:]) >= 16 { // 64-bit sizes
			size = int64(le.Uint64(extra[12:]))
		}
	}
	name, raw := string(fields[:nameSize]), io.LimitReader(z.in, size)
	want := func() (uint32, error) { return sum, nil }
	if flags&zipSizesFollow != 0 {
		if want = z.descriptor; method == zip.Deflate && flags&zipEncrypted == 0 {
			raw = z.in
		} else if next, _ := z.in.Peek(8); size == 0 && string(next) != zipDescriptor+"\x00\x00\x00\x00" {
			return entry{}, &syntax.Error{Cause: "the length of " + syntax.Brief(name) + " is only in the zip's directory: load the zip as a file of its own"}
		}
	}
	data, done := unzip(raw, method, flags, z.pool, want)
	z.last, z.done = &memberReader{format: "zip", r: data}, done
	z.finish = func() error {
		defer done()
		_, err := io.Copy(io.Discard, data)
		return err
	}
	return entry{name, z.last}, nil
}

// directory passes the records after the members, and returns io.EOF if the input ends with them.
func (z *zipStream) directory(magic []byte) error {
	le := binary.LittleEndian
	for {
		fixed, known := map[string]int{zipListing: 42, "PK\x05\x05": 2, "PK\x06\x06": 8, zipLocator: 16, zipEnd: 18}[string(magic)]
		if !known {
			return zip.ErrFormat
		}
		h, err := z.take(fixed)
		if err != nil {
			return err
		}
		var rest int64
		switch string(magic) {
		case zipListing:
			rest = int64(le.Uint16(h[24:])) + int64(le.Uint16(h[26:])) + int64(le.Uint16(h[28:]))
		case "PK\x06\x06": // the 64-bit end
			rest = int64(le.Uint32(h))
		case "PK\x05\x05", zipEnd: // a signature, or the comment
			rest = int64(le.Uint16(h[fixed-2:]))
		}
		if _, err := io.CopyN(io.Discard, z.in, rest); errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		} else if err != nil {
			return err
		}
		if string(magic) == zipEnd {
			return onlyPadding(z.in, errJoinedZips())
		}
		if magic, err = z.take(4); err != nil {
			return err
		}
	}
}

// descriptor reads the checksum and sizes that follow a member. The sizes take 4 or 8 bytes, as what comes next shows.
func (z *zipStream) descriptor() (uint32, error) {
	if magic, _ := z.in.Peek(4); string(magic) == zipDescriptor {
		_, _ = z.in.Discard(4)
	}
	fields, err := z.take(12)
	if next, _ := z.in.Peek(4); err == nil && string(next) != zipMember && string(next) != zipListing {
		_, err = z.take(8)
	}
	return binary.LittleEndian.Uint32(fields), err
}
