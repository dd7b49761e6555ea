package syntax

import "github.com/sprinkledb/sprinkle/host/internal/term"

const (
	// BatchSize keeps a batch and its keys in the first two levels of cache.
	BatchSize = 256
	// ArenaSize is how many bytes of keys are gathered before a short batch is sent.
	ArenaSize = 4 << 20
)

// Output gathers statements for a sink, with the keys that are not in the text as they stand.
type Output struct {
	Sink  Sink
	Batch []Statement
	Arena []byte
	Sent  int64
	Err   error // the sink's; once set, statements are dropped
}

// Reset drops the batch.
func (o *Output) Reset() { o.Batch, o.Arena = o.Batch[:0], o.Arena[:0] }

// Keep takes the arena with a key appended, and returns the key. Earlier keys stay
// valid if the arena moved, because they hold on to the old array.
func (o *Output) Keep(grown []byte) []byte {
	mark := len(o.Arena)
	o.Arena = grown
	return grown[mark:]
}

// Constant copies a key to the arena.
func (o *Output) Constant(key string) []byte { return o.Keep(append(o.Arena, key...)) }

// Plain returns the key of a simple literal.
func (o *Output) Plain(lexical []byte) []byte {
	return o.Keep(append(append(o.Arena, byte(term.String)), lexical...))
}

// Next adds a statement whose fields must all be set.
func (o *Output) Next() *Statement {
	n := len(o.Batch)
	if n < cap(o.Batch) {
		o.Batch = o.Batch[:n+1]
	} else {
		o.Batch = append(o.Batch, Statement{})
	}
	return &o.Batch[n]
}

// Add adds a statement, and marks what it repeats of the one before.
func (o *Output) Add(subject, predicate, object, graph []byte) {
	s := o.Next()
	s.Subject, s.Predicate, s.Object, s.Graph = subject, predicate, object, graph
	if n := len(o.Batch); n > 1 {
		last := &o.Batch[n-2]
		s.SameSubject = string(subject) == string(last.Subject)
		s.SamePredicate = string(predicate) == string(last.Predicate)
	}
}

// Full reports whether it is time to flush.
func (o *Output) Full() bool { return len(o.Batch) >= BatchSize || len(o.Arena) >= ArenaSize }

// Flush sends the statements to the sink, and frees the arena for reuse.
func (o *Output) Flush() {
	for rest := o.Batch; len(rest) > 0 && o.Err == nil; {
		n := min(len(rest), BatchSize)
		rest[0].SameSubject, rest[0].SamePredicate = false, false
		o.Err = o.Sink.Add(rest[:n])
		o.Sent += int64(n)
		rest = rest[n:]
	}
	o.Reset()
}
