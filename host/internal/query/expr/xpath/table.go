package xpath

import (
	"encoding/binary"
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

const (
	// usesPerTable is how many texts a pattern must meet before a table is worth building.
	usesPerTable = 2048
	// mostInstructions bounds the time that building takes.
	mostInstructions = 512
	mostStates       = 256
)

// The first states of a table end the search.
const (
	// unknown follows a byte outside ASCII, and stands in for states that there was no room for.
	unknown = iota
	matched
	hopeless
	firstState
)

// table is a deterministic automaton that says whether ASCII text holds a match.
type table struct {
	next [mostStates][256]uint8
	// accepts says whether text that ends in a state matches.
	accepts [mostStates]bool
	// start is the state before the first byte, and idle the later one in which no match has begun.
	start, idle uint8
}

// tableIfEarned counts a use, and returns the pattern's table if it has one by now.
func (re *Regexp) tableIfEarned() *table {
	if re.uses.Load() < usesPerTable && re.uses.Add(1) == usesPerTable {
		re.table.Store(re.newTable())
	}
	return re.table.Load()
}

func (t *table) match(text []byte) (found, known bool) {
	state, idle := t.start, t.idle
	for i := 0; i < len(text) && state >= firstState; i++ {
		if state == idle { // these loads do not wait for each other
			for row := &t.next[idle]; i < len(text)-1 && row[text[i]] == idle; {
				i++
			}
		}
		state = t.next[state][text[i]]
	}
	return t.accepts[state], state != unknown && len(text) > 0
}

// tableBuilder does the subset construction. A state is the instructions that wait for a character or for the end.
type tableBuilder struct {
	*table
	program *syntax.Prog
	states  [][]uint32
	numbers map[string]uint8
	seen    []bool
}

// newTable returns nil for a pattern that is too large, or that needs more than a state to match.
func (re *Regexp) newTable() *table {
	tree, err := syntax.Parse(re.source, syntax.Perl)
	if err != nil || re.hasReferences || re.hasLineAnchors {
		return nil
	}
	program, err := syntax.Compile(tree.Simplify())
	if err != nil || len(program.Inst) > mostInstructions {
		return nil
	}
	b := &tableBuilder{
		table: new(table), program: program, states: make([][]uint32, firstState),
		numbers: map[string]uint8{"": hopeless}, seen: make([]bool, len(program.Inst)),
	}
	start := uint32(program.Start)
	b.start, b.idle = b.number(b.follow([]uint32{start}, syntax.EmptyBeginText)), b.number(b.follow([]uint32{start}, 0))
	b.accepts[matched] = true
	var moved, previous []uint32
	for state := firstState; state < len(b.states); state++ {
		b.accepts[state] = b.holdsMatch(b.follow(b.states[state], syntax.EmptyEndText))
		for c := range rune(utf8.RuneSelf) {
			moved, previous = append(previous[:0], start), moved
			for _, pc := range b.states[state] {
				if inst := &program.Inst[pc]; inst.Op != syntax.InstEmptyWidth && inst.MatchRune(c) {
					moved = append(moved, inst.Out)
				}
			}
			if c > 0 && slices.Equal(moved, previous) {
				b.next[state][c] = b.next[state][c-1]
			} else {
				b.next[state][c] = b.number(b.follow(moved, 0))
			}
		}
	}
	return b.table
}

// follow returns, in order, where some instructions lead without reading, given the anchors that hold.
func (b *tableBuilder) follow(from []uint32, holds syntax.EmptyOp) (waiting []uint32) {
	clear(b.seen)
	for stack := slices.Clone(from); len(stack) > 0; {
		pc := stack[len(stack)-1]
		if stack = stack[:len(stack)-1]; b.seen[pc] {
			continue
		}
		b.seen[pc] = true
		switch inst := &b.program.Inst[pc]; inst.Op {
		case syntax.InstFail:
		case syntax.InstAlt, syntax.InstAltMatch:
			stack = append(stack, inst.Out, inst.Arg)
		case syntax.InstNop, syntax.InstCapture:
			stack = append(stack, inst.Out)
		case syntax.InstEmptyWidth:
			if needs := syntax.EmptyOp(inst.Arg) &^ holds; needs == 0 {
				stack = append(stack, inst.Out)
			} else if needs == syntax.EmptyEndText {
				waiting = append(waiting, pc)
			}
		default:
			waiting = append(waiting, pc)
		}
	}
	slices.Sort(waiting)
	return waiting
}

func (b *tableBuilder) holdsMatch(state []uint32) bool {
	return slices.ContainsFunc(state, func(pc uint32) bool { return b.program.Inst[pc].Op == syntax.InstMatch })
}

func (b *tableBuilder) number(state []uint32) uint8 {
	if b.holdsMatch(state) {
		return matched
	}
	var name []byte
	for _, pc := range state {
		name = binary.LittleEndian.AppendUint32(name, pc)
	}
	n, ok := b.numbers[string(name)]
	if !ok && len(b.states) < mostStates {
		n, b.states = uint8(len(b.states)), append(b.states, state)
		b.numbers[string(name)] = n
	}
	return n
}
