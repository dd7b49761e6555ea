package server

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/klauspost/compress/gzip"

	"github.com/sprinkledb/sprinkle/internal/message"
)

const (
	// heldBytes is how much of an answer is held back. Up to there it is sent
	// whole, with its length, and a failure still gets a status and a message.
	heldBytes = 256 << 10
	// pieceBytes is how much a client must take within the server's patience.
	pieceBytes = 128 << 10
	// leastToCompress is about a packet, below which compression saves no time.
	leastToCompress = 1400

	plainText = "text/plain; charset=utf-8"
)

var (
	buffers     = sync.Pool{New: func() any { return new([]byte) }}
	compressors = sync.Pool{New: func() any {
		w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // only a bad level fails
		return w
	}}
)

// exchange is one request and its answer, which is written to it as to an io.Writer.
type exchange struct {
	w          http.ResponseWriter
	r          *http.Request
	start      time.Time
	patience   time.Duration
	parameters url.Values

	contentType string
	// created says that the request made a graph.
	created bool
	// body is what is held back, in the array that pooled gave.
	body       []byte
	pooled     *[]byte
	compressor *gzip.Writer
	// written counts the answer's bytes on the wire.
	written int64

	// admitted says that the request needed a turn, and sent that its header has gone.
	admitted, onTrial, sent bool
}

func (x *exchange) Write(p []byte) (int, error) {
	if !x.sent {
		if len(x.body)+len(p) <= heldBytes {
			if x.pooled == nil {
				x.pooled = buffers.Get().(*[]byte)
				x.body = (*x.pooled)[:0]
			}
			x.body = append(x.body, p...)
			return len(p), nil
		}
		if x.onTrial {
			return 0, errTrialOver
		}
		if x.sent = true; x.describe(heldBytes) {
			x.compressTo(writerFunc(x.send))
		}
		if _, err := x.Write(x.body); err != nil {
			return 0, err
		}
	}
	if x.compressor != nil {
		return x.compressor.Write(p)
	}
	return x.send(p)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func (x *exchange) compressTo(w io.Writer) {
	x.compressor = compressors.Get().(*gzip.Writer)
	x.compressor.Reset(w)
}

// describe sets the headers for an answer of at least this size, and reports whether to compress it.
func (x *exchange) describe(size int) (compress bool) {
	h := x.w.Header()
	h.Set("Content-Type", x.contentType)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Add("Vary", "Accept, Accept-Encoding")
	if compress = size >= leastToCompress && acceptsGzip(x.r.Header["Accept-Encoding"]); compress {
		h.Set("Content-Encoding", "gzip")
	}
	return compress
}

// send writes to the client, and gives up on one that has stopped reading.
func (x *exchange) send(p []byte) (int, error) {
	for piece := range slices.Chunk(p, pieceBytes) {
		// A writer that has no deadlines leaves this to its own server.
		_ = http.NewResponseController(x.w).SetWriteDeadline(time.Now().Add(x.patience))
		n, err := x.w.Write(piece)
		if x.written += int64(n); errors.Is(err, os.ErrDeadlineExceeded) {
			return 0, refuse(statusClientGone, "the client stopped reading for %v", x.patience)
		} else if err != nil {
			return 0, refuse(statusClientGone, "the client hung up")
		}
	}
	return len(p), nil
}

func (x *exchange) status() int {
	if x.r.Method == http.MethodOptions {
		return http.StatusNoContent
	} else if x.created {
		return http.StatusCreated
	}
	return http.StatusOK
}

// finish ends an answer that is whole.
func (x *exchange) finish() error {
	switch {
	case x.sent && x.compressor != nil:
		return x.compressor.Close()
	case x.sent:
		return nil
	case x.r.Method == http.MethodOptions:
		x.w.WriteHeader(x.status())
		return nil
	}
	body := x.body
	if x.describe(len(body)) {
		// The compressed bytes go after the plain ones.
		x.compressTo(writerFunc(func(p []byte) (int, error) {
			x.body = append(x.body, p...)
			return len(p), nil
		}))
		_, _ = x.compressor.Write(body) // appending cannot fail
		_ = x.compressor.Close()
		body = x.body[len(body):]
	}
	if len(body) > 0 || x.r.Method != http.MethodHead {
		x.w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	}
	x.sent = true
	x.w.WriteHeader(x.status())
	_, err := x.send(body)
	// The client need not wait for the log. A failure here shows on its connection.
	_ = http.NewResponseController(x.w).Flush()
	return err
}

func (x *exchange) fail(status int, err error) {
	if status == http.StatusServiceUnavailable {
		x.w.Header().Set("Retry-After", "1")
	}
	http.Error(x.w, message.WithoutFields(err.Error()), status)
}

// abort breaks an answer off so that no client takes it for whole. HTTP/1.1 shows that by the missing
// last chunk. In HTTP/1.0, which proxies still speak, an orderly close ends an answer, so it takes a reset.
func (x *exchange) abort() {
	if !x.r.ProtoAtLeast(1, 1) {
		if conn, _, err := http.NewResponseController(x.w).Hijack(); err == nil {
			if secure, ok := conn.(*tls.Conn); ok {
				conn = secure.NetConn()
			}
			if tcp, ok := conn.(*net.TCPConn); ok {
				_ = tcp.SetLinger(0) // failing that, closing is all that is left
			}
			_ = conn.Close()
		}
	}
	panic(http.ErrAbortHandler)
}

func (x *exchange) recycle() {
	if x.pooled != nil {
		*x.pooled = x.body
		buffers.Put(x.pooled)
	}
	if x.compressor != nil {
		x.compressor.Reset(nil)
		compressors.Put(x.compressor)
	}
}
