package bench

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/sprinkledb/sprinkle/host"
)

// Target is something that answers queries.
type Target struct {
	Name string
	// Process, unless 0, is the ID of the process whose peak memory is reported.
	Process int

	// ask writes a whole answer, or fails.
	ask func(ctx context.Context, query string, format host.Format, w io.Writer) error
	// store and options are set for a target in this process, and address for an endpoint.
	store   *host.Store
	options host.QueryOptions
	address string
	// server is what an endpoint last called itself.
	server string
	// hangUp closes the kept connection, if there is one.
	hangUp func()
}

// Local returns a target in this process. Each run parses, plans and writes afresh.
func Local(name string, store *host.Store, options host.QueryOptions) *Target {
	ask := func(ctx context.Context, query string, format host.Format, w io.Writer) error {
		result, err := store.Query(ctx, query, options)
		if err == nil {
			_, err = result.Write(w, format)
		}
		return err
	}
	return &Target{Name: name, ask: ask, store: store, options: options}
}

var errCutShort = errors.New("the answer was cut short")

// Endpoint returns a target that is asked over HTTP, on a kept connection and without compression.
// The URL's parameters, such as default-graph-uri, go with each query. An empty name means the URL's host.
func Endpoint(name, address string) (*Target, error) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return nil, errors.New("an endpoint is an http or https URL, or NAME=URL")
	}
	if name == "" {
		name = u.Host
	}
	parameters := u.Query()
	u.RawQuery = ""
	// Reports get published, so they leave out passwords and parameters.
	t := &Target{Name: name, address: u.Scheme + "://" + u.Host + u.Path}
	client := &http.Client{
		Transport:     &http.Transport{DisableCompression: true, ReadBufferSize: 256 << 10, IdleConnTimeout: 5 * time.Second},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	t.hangUp = client.CloseIdleConnections
	t.ask = func(ctx context.Context, query string, format host.Format, w io.Writer) error {
		form := maps.Clone(parameters)
		form.Set("query", query)
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, u.String(), strings.NewReader(form.Encode()))
		if err != nil {
			return err
		}
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		request.Header.Set("Accept", mediaType(format))
		// This lets the client try again if the server has closed the kept connection.
		request.Header["Idempotency-Key"] = nil
		response, err := client.Do(request)
		if err != nil {
			return err
		}
		t.server = response.Header.Get("Server")
		return errors.Join(receive(response, format, w), response.Body.Close())
	}
	return t, nil
}

func mediaType(format host.Format) string {
	switch format {
	case host.FormatCSV:
		return "text/csv"
	case host.FormatTSV:
		return "text/tab-separated-values"
	case host.FormatNTriples:
		return "application/n-triples"
	default:
		return "application/sparql-results+" + string(format)
	}
}

func receive(response *http.Response, format host.Format, w io.Writer) error {
	header := response.Header
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 200)) // the status is enough without it
		line, _, _ := strings.Cut(strings.TrimSpace(string(reason)), "\n")
		return fmt.Errorf("HTTP %d: %s", response.StatusCode, line)
	}
	// Virtuoso marks a partial answer only in these headers.
	if limit := header.Get("X-SPARQL-MaxRows"); limit != "" {
		return fmt.Errorf("%w at the endpoint's limit of %s rows", errCutShort, limit)
	}
	if header.Get("X-SQL-State") == "S1TAT" {
		return fmt.Errorf("%w at the endpoint's time limit", errCutShort)
	}
	if got := header.Get("Content-Type"); !strings.HasPrefix(got, mediaType(format)) {
		return fmt.Errorf("asked for %s and got %q", mediaType(format), got)
	}
	_, err := io.Copy(w, response.Body)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w by a closed connection", errCutShort)
	}
	return err
}

// largestAnswer keeps a runaway query from filling the disk.
const largestAnswer = 8 << 30

type spool struct {
	file    io.Writer
	written int64
}

func (s *spool) Write(p []byte) (int, error) {
	if s.written += int64(len(p)); s.written > largestAnswer {
		return 0, fmt.Errorf("an answer of over %d GiB is too large to compare; count its rows instead", largestAnswer>>30)
	}
	return s.file.Write(p)
}

// digest asks a query and reduces its answer. The answer waits in a file, so that reading it
// counts neither in the run's memory nor in its time, which is added to took unless that is nil.
func digest(ctx context.Context, t *Target, query string, s shape, took *time.Duration) (a answer, err error) {
	file, err := os.CreateTemp("", "sprinkle-answer-")
	if err != nil {
		return a, err
	}
	// Where an open file can be removed, not even a killed process leaves it behind.
	if os.Remove(file.Name()) != nil {
		defer func() { err = errors.Join(err, os.Remove(file.Name())) }()
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	format := host.FormatJSON
	if s.graph {
		format = host.FormatNTriples
	}
	start := time.Now()
	if err := t.ask(ctx, query, format, &spool{file: file}); err != nil {
		return a, err
	}
	if took != nil {
		*took += time.Since(start)
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return a, err
	}
	if s.graph {
		return readTriples(ctx, file)
	}
	return readRows(bufio.NewReaderSize(file, 1<<16), s)
}
