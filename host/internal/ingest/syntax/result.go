package syntax

// Prefix is a declared name for a namespace.
type Prefix struct{ Name, Namespace string }

// Result is what came of one chunk, with lines numbered from the chunk's first.
type Result struct {
	Lines    int64
	Skipped  int64
	faults   []Fault // not yet placed
	Bad      []*Error
	Warning  *Error
	Prefixes []Prefix
	Err      error
}

// Reject records a fault and reports whether parsing may go on.
func (o *Result) Reject(doc *Document, f Fault) bool {
	if f.Fatal || !doc.SkipBad {
		o.Skipped, o.faults = 0, append(o.faults[:0], f)
		return false
	}
	if o.Skipped++; o.Skipped <= MaxListed {
		o.faults = append(o.faults, f)
	}
	return true
}

// Place turns the faults, which are in order, into errors. text starts at the given line.
func (o *Result) Place(text []byte, line int64) {
	from := 0
	for _, f := range o.faults {
		e := ErrorAt(text[from:], line, f.At-from, f.Cause)
		line, from = e.Line, LineStart(text, f.At)
		e.Skippable = !f.Fatal
		if o.Skipped == 0 {
			o.Err = e
		} else {
			o.Bad = append(o.Bad, e)
		}
	}
	o.faults = nil
}
