// Package service is an engine part: it asks another endpoint for the solutions of a SERVICE, and reads its reply.
package service

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/base/outbound"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Table is a VALUES clause. Its terms are Sendable.
type Table struct {
	Names []string
	Rows  [][]rdf.Term
}

// Request is one query to an endpoint.
type Request struct {
	Endpoint string
	// Group and Base are those of a sparql.Service, and Names the variables to return.
	Group, Base string
	Names       []string
	// Given is visible inside the group, and Wanted is joined with it. If that has names and no rows, no solution is asked for.
	Given, Wanted Table
}

// Error is the failure of an endpoint, as opposed to one of the query that asked it.
type Error struct{ Cause error }

func (e *Error) Error() string { return "SERVICE: " + e.Cause.Error() }
func (e *Error) Unwrap() error { return e.Cause }

// Sendable reports whether every SPARQL 1.1 endpoint would read a term's text as that term.
func Sendable(t rdf.Term) bool {
	switch text := t.Value(); t.Kind() {
	case rdf.KindIRI:
		return iri.Valid(text)
	case rdf.KindLiteral:
		// SPARQL 1.1 expands code point escapes before it parses, even after an escaped backslash.
		return utf8.ValidString(text) && !strings.Contains(text, `\u`) && !strings.Contains(text, `\U`) &&
			iri.Valid(t.Datatype()) && t.Direction() == "" && (t.Language() == "" || languageTag().MatchString(t.Language()))
	}
	return false
}

func (r *Request) text() string {
	var b strings.Builder
	if r.Base != "" {
		b.WriteString("BASE " + rdf.IRI(r.Base).String() + "\n")
	}
	if len(r.Names) == 0 {
		b.WriteString("SELECT * WHERE {\n")
	} else {
		b.WriteString("SELECT ?" + strings.Join(r.Names, " ?") + " WHERE {\n")
	}
	r.Wanted.write(&b)
	group := r.Group
	if inside := strings.TrimSpace(group[1:]); len(r.Given.Names) > 0 && !strings.EqualFold(inside[:min(len(inside), 6)], "SELECT") {
		b.WriteString("{ ")
		r.Given.write(&b)
		group = inside
	}
	b.WriteString(group + "\n}")
	if len(r.Wanted.Names) > 0 && len(r.Wanted.Rows) == 0 {
		b.WriteString(" LIMIT 0")
	}
	return b.String()
}

func (t Table) write(b *strings.Builder) {
	if len(t.Names) == 0 || len(t.Rows) == 0 {
		return
	}
	b.WriteString("VALUES (?" + strings.Join(t.Names, " ?") + ") {\n")
	for _, row := range t.Rows {
		b.WriteByte('(')
		for _, value := range row {
			b.WriteString(" " + value.String())
		}
		b.WriteString(" )\n")
	}
	b.WriteString("}\n")
}

// Do sends the request and gives each solution to yield as it comes, with a term or the zero Term for each of
// Names. A row lasts until yield returns. An error is an *Error unless it is that of ctx, the meter or yield.
func (r *Request) Do(ctx context.Context, client *outbound.Client, meter *budget.Meter, yield func(row []rdf.Term) error) error {
	meter = meter.Fork()
	defer meter.Release()
	text := r.text()
	if err := meter.Add(4 * int64(len(text))); err != nil {
		return err
	}
	in := &reply{names: r.Names, yield: yield, meter: meter, row: make([]rdf.Term, len(r.Names))}
	switch err := r.do(ctx, client, text, in); {
	case in.stopped != nil:
		return in.stopped
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx)
	default:
		return &Error{err}
	}
}

func (r *Request) do(ctx context.Context, client *outbound.Client, text string, in *reply) error {
	response, err := client.Post(ctx, r.Endpoint, "application/sparql-results+json, application/sparql-results+xml;q=0.9", url.Values{"query": {text}})
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	in.body = response.Body
	err = in.read(bufio.NewReader(in))
	// Virtuoso ends a result well when it has reached a limit of time or rows, and says so only in a header.
	most, capped := strconv.Atoi(response.Header.Get("X-SPARQL-MaxRows"))
	if err == nil && (response.Header.Get("X-SQL-State") == "S1TAT" || capped == nil && in.rows >= most) {
		return fmt.Errorf("the reply of %s is cut short: the endpoint stopped at its limit, after %d rows", outbound.Shown(r.Endpoint), in.rows)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the reply of %s is cut short after %d rows", outbound.Shown(r.Endpoint), in.rows)
	}
	if err != nil {
		return fmt.Errorf("the reply of %s is not a SPARQL result after %d rows: %.200q", outbound.Shown(r.Endpoint), in.rows, err.Error())
	}
	return nil
}
