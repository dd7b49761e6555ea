package exec

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/outbound"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/service"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Services is how a query reaches other endpoints.
type Services struct {
	Client *outbound.Client
	// Warn, if set, hears of each failure that SILENT hides. It must be safe for concurrent use.
	Warn func(message string)
}

const (
	// A request carries at most so many rows, and takes no more once their terms have so many bytes.
	requestRows  = 500
	requestBytes = 64 << 10
	// heldTermBytes is about what a term costs in a map or a request, beside its text.
	heldTermBytes = 96
)

// remote is the source of a SERVICE's solutions.
type remote struct {
	*operator
	spec *plan.Service
}

func (r *remote) run(pool *workerPool, out sinkFactory) error {
	meter := r.program.x.budget.Meter(pool.ctx, r.memory.Operator)
	defer meter.Release()
	request := service.Request{Group: r.spec.Group, Base: r.spec.Base}
	for _, v := range r.spec.Vars {
		request.Names = append(request.Names, r.spec.Names[v].Name)
	}
	var given []rdf.Term
	for _, v := range slices.Sorted(maps.Keys(r.spec.Given)) {
		name, t := r.spec.Names[v].Name, r.spec.Given[v]
		if !service.Sendable(t) {
			return &ExpressionError{fmt.Errorf("SERVICE: the value of ?%s is a blank node, or another term that cannot be sent", name)}
		}
		request.Given.Names, given = append(request.Given.Names, name), append(given, t)
	}
	request.Given.Rows = [][]rdf.Term{given}
	for at, rows := range r.byEndpoint() {
		c := &call{remote: r, pool: pool, out: out, meter: meter, request: request, at: at}
		if err := c.run(rows); err != nil {
			return err
		}
	}
	return nil
}

// byEndpoint yields each endpoint with the numbers of its distinct rows of Wanted.
func (r *remote) byEndpoint() func(func(index.ID, []uint32) bool) {
	return func(yield func(index.ID, []uint32) bool) {
		wanted := r.spec.Wanted
		if wanted == nil {
			yield(r.spec.At.ID, nil)
			return
		}
		columns := wanted.Columns
		endpoint := func(uint32) index.ID { return r.spec.At.ID }
		if r.spec.At.ID == 0 {
			column := columns[slices.Index(wanted.Vars, plan.Var(r.spec.At.Var))]
			columns, endpoint = append([][]index.ID{column}, columns...), func(row uint32) index.ID { return column[row] }
		}
		_ = r.memory.Charge(idBytes * int64(wanted.Rows))
		for rows := distinctRows(columns); len(rows) > 0; {
			n := 1
			for n < len(rows) && endpoint(rows[n]) == endpoint(rows[0]) {
				n++
			}
			if !yield(endpoint(rows[0]), rows[:n]) {
				return
			}
			rows = rows[n:]
		}
	}
}

// distinctRows returns the number of one row for each value of some columns, in the order of those values.
func distinctRows(columns [][]index.ID) []uint32 {
	rows := make([]uint32, len(columns[0]))
	for i := range rows {
		rows[i] = uint32(i)
	}
	order := func(a, b uint32) int {
		for _, column := range columns {
			if column[a] != column[b] {
				return cmp.Compare(column[a], column[b])
			}
		}
		return 0
	}
	slices.SortFunc(rows, order)
	return slices.CompactFunc(rows, func(a, b uint32) bool { return order(a, b) == 0 })
}

// call is the exchange with one endpoint. However many requests it takes, it has the solutions that one would have had.
type call struct {
	*remote
	pool    *workerPool
	out     sinkFactory
	meter   *budget.Meter
	request service.Request
	at      index.ID
	// plain and blank hold the solutions without and with blank nodes, until they are known to count.
	plain, blank *table
	// labels are the blank nodes of the reply in hand.
	labels map[string]rdf.Term
	key    []byte
}

func (c *call) run(rows []uint32) error {
	x := c.program.x
	c.plain, c.blank = newTable(c.Out), newTable(c.Out)
	defer func() { c.plain.release(&c.memory); c.blank.release(&c.memory) }()
	err := c.exchange(rows)
	if failure, ok := errors.AsType[*service.Error](err); ok && c.spec.Silent {
		if warn := x.options.Services.Warn; warn != nil {
			warn(fmt.Sprintf("SERVICE SILENT went on without an answer: %v", failure.Cause))
		}
		c.plain.rows, c.blank.rows = 0, 0
		err = c.add(c.plain, make([]rdf.Term, len(c.spec.Columns)))
	}
	if err == nil {
		err = c.flush(c.plain)
	}
	if err == nil {
		err = c.flush(c.blank)
	}
	return err
}

func (c *call) exchange(rows []uint32) error {
	endpoint := c.program.x.terms.Term(c.at)
	if endpoint.Kind() != rdf.KindIRI {
		return &service.Error{Cause: fmt.Errorf("the endpoint %.100q is not an IRI", endpoint.String())}
	}
	c.request.Endpoint = endpoint.Value()
	wanted, err := c.wanted(rows)
	if c.request.Wanted.Names = wanted.Names; err != nil || len(wanted.Names) > 0 && len(wanted.Rows) == 0 && !c.spec.Silent {
		return err
	}
	// A label means nothing outside its reply, so the solutions with blank nodes must all come from one.
	var again [][]rdf.Term
	replies := 0
	for rest, first := wanted.Rows, true; first || len(rest) > 0; first = false {
		n := 0
		for size := 0; n < min(len(rest), requestRows) && size < requestBytes; n++ {
			for _, t := range rest[n] {
				size += len(t.Value())
			}
		}
		if err := c.ask(rest[:n], true, first && n == len(rest)); err != nil {
			return err
		}
		if len(c.labels) > 0 {
			again, replies = append(again, rest[:n]...), replies+1
		}
		rest = rest[n:]
	}
	if replies < 2 {
		return nil
	}
	c.blank.rows = 0
	return c.ask(again, false, true)
}

// wanted returns the distinct values to send for some rows of Wanted. A row with a blank node matches
// nothing elsewhere, and is left out. So is a column with any other term that cannot be sent.
func (c *call) wanted(rows []uint32) (t service.Table, err error) {
	if rows == nil {
		return t, nil
	}
	terms := c.program.x.terms.Reader()
	var columns [][]index.ID
	for i, v := range c.spec.Wanted.Vars {
		at, column := slices.Index(c.spec.Columns, v), c.spec.Wanted.Columns[i]
		if at < 0 || !slices.Contains(c.spec.Certain, c.spec.Vars[at]) || slices.ContainsFunc(rows, func(r uint32) bool {
			return terms.Kind(column[r]) != term.Blank && !service.Sendable(term.Decode(terms.Key(column[r])))
		}) {
			continue
		}
		ids := make([]index.ID, len(rows))
		for j, r := range rows {
			ids[j] = column[r]
		}
		t.Names, columns = append(t.Names, c.request.Names[at]), append(columns, ids)
	}
	if len(columns) == 0 {
		return t, nil
	}
	for _, r := range distinctRows(columns) {
		if slices.ContainsFunc(columns, func(column []index.ID) bool { return terms.Kind(column[r]) == term.Blank }) {
			continue
		}
		row := make([]rdf.Term, len(columns))
		for i, column := range columns {
			row[i] = term.Decode(terms.Key(column[r]))
			if err := c.meter.Add(int64(heldTermBytes + len(row[i].Value()))); err != nil {
				return t, err
			}
		}
		t.Rows = append(t.Rows, row)
	}
	return t, nil
}

// ask makes one request. It keeps the solutions without blank nodes only if plain is set, and those with them are final if last is.
func (c *call) ask(rows [][]rdf.Term, plain, last bool) error {
	c.request.Wanted.Rows, c.labels = rows, map[string]rdf.Term{}
	endpointAt := -1
	if c.spec.At.ID == 0 {
		endpointAt = slices.Index(c.spec.Columns, plan.Var(c.spec.At.Var))
	}
	return c.request.Do(c.pool.ctx, c.program.x.options.Services.Client, c.meter, func(row []rdf.Term) (err error) {
		if endpointAt >= 0 && !row[endpointAt].IsZero() && row[endpointAt] != rdf.IRI(c.request.Endpoint) {
			return nil
		}
		t := c.plain
		for i, value := range row {
			if row[i], err = c.relabelled(value); err != nil {
				return err
			} else if row[i] != value || value.Kind() == rdf.KindBlank {
				t = c.blank
			}
		}
		if t == c.plain && !plain {
			return nil
		}
		if err := c.add(t, row); err != nil || c.spec.Silent || t == c.blank && !last || t.rows < requestRows {
			return err
		}
		return c.flush(t)
	})
}

// relabelled gives each blank node in a term a label that no other of the query or the store has.
func (c *call) relabelled(t rdf.Term) (rdf.Term, error) {
	switch t.Kind() {
	case rdf.KindBlank:
		if _, ok := c.labels[t.Value()]; !ok {
			terms := &c.program.x.terms
			id, err := terms.FreshBlanks(1)
			if err = errors.Join(err, c.meter.Add(int64(heldTermBytes+len(t.Value())))); err != nil {
				return t, err
			}
			c.labels[t.Value()] = terms.Term(id)
		}
		return c.labels[t.Value()], nil
	case rdf.KindTriple:
		s, p, o := t.Triple()
		s, first := c.relabelled(s)
		o, second := c.relabelled(o)
		return rdf.TripleTerm(s, p, o), errors.Join(first, second)
	}
	return t, nil
}

func (c *call) add(t *table, row []rdf.Term) error {
	at, err := t.grow(1, &c.memory)
	if err != nil {
		return err
	}
	for i, v := range t.vars {
		var id index.ID
		if c.spec.At.ID == 0 && int(v) == c.spec.At.Var {
			id = c.at
		} else if value := row[slices.Index(c.spec.Columns, v)]; !value.IsZero() {
			c.key = term.Append(c.key[:0], value)
			id = c.program.x.terms.Intern(c.key)
		}
		t.columns[i][at] = id
	}
	return c.pool.stopped()
}

func (c *call) flush(t *table) error {
	all := t.asBatch(c.program.width)
	t.rows = 0
	return c.emit(c.pool, all, c.Out, c.out)
}
