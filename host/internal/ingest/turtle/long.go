package turtle

// held is the triples of the statement that is being read, which wait until it is known to be sound.
type held struct {
	// first is where they start in the batch, and ceiling bounds the memory in use.
	first, ceiling int
	// dropped says that they did not fit. sound says that the statement is being read again, and so need not wait.
	dropped, sound bool
}

func (p *parser) memory() int { return len(p.Arena) + statementSize*len(p.Batch) }

func (p *parser) raiseCeiling() { p.held.ceiling = p.memory() + min(longStatement, p.Doc.MaxTerm) }

// wholeStatement reads a statement, and keeps none of it after a fault. One with too many
// triples to hold is read twice: first only to check it, and then to send them as they come.
func (p *parser) wholeStatement() {
	start, anonymous := p.Pos, p.anonymous
	p.held = held{first: len(p.Batch)}
	p.raiseCeiling()
	if p.statement(); !p.Failed && !p.held.dropped {
		return
	}
	p.Batch, p.anonymous = p.Batch[:p.held.first], anonymous
	if !p.Failed {
		p.Pos, p.held.sound = start, true
		p.statement()
	}
}

// overflow makes room. The keys in use keep the old arena alive.
func (p *parser) overflow() {
	switch p.Arena = nil; {
	case p.guessing:
		p.Fail(p.Pos, "too long to guess at")
	case p.held.sound:
		p.Flush()
	default:
		p.Batch, p.held.dropped = p.Batch[:p.held.first], true
	}
	p.raiseCeiling()
}
