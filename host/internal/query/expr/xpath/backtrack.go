package xpath

import (
	"bytes"
	"context"
	"fmt"
	"regexp/syntax"
	"unicode/utf8"
)

// The backtracker's limits, for one text.
const (
	maxSteps   = 100_000_000
	maxChoices = 4_000_000
)

// backtracker runs Go's compiled program depth first. The translation has put
// an empty group where each back-reference was, and it is matched here.
type backtracker struct {
	re   *Regexp
	ctx  context.Context
	text []byte
	// slots holds the groups' offsets, and then for each branch twice the offset at which
	// it was last met, plus 1 if that was the second time there.
	slots            []int
	branches         int
	stack            []choice
	steps, nextCheck int
}

// choice is a place to go on from, or with slot >= 0 an offset to put back in a slot.
type choice struct {
	pc   uint32
	slot int32
	at   int
}

func (re *Regexp) newBacktracker(ctx context.Context, text []byte) *backtracker {
	branches := 2 * len(re.references)
	return &backtracker{re: re, ctx: ctx, text: text, branches: branches, slots: make([]int, branches+len(re.program.Inst))}
}

// find returns the offsets of the first match from start, valid until the next call.
func (b *backtracker) find(start int) ([]int, error) {
	for i := range b.slots {
		b.slots[i] = -1
	}
	for ; start <= len(b.text); start++ {
		if start < len(b.text) && !utf8.RuneStart(b.text[start]) {
			continue
		}
		b.slots[0] = start
		b.stack = append(b.stack[:0], choice{uint32(b.re.program.Start), -1, start})
		for len(b.stack) > 0 {
			c := b.stack[len(b.stack)-1]
			b.stack = b.stack[:len(b.stack)-1]
			if c.slot >= 0 {
				b.slots[c.slot] = c.at
			} else if matched, err := b.run(c.pc, c.at); err != nil {
				return nil, err
			} else if matched {
				return b.slots[:b.branches], nil
			}
		}
	}
	return nil, nil
}

func (b *backtracker) set(slot, at int) {
	b.stack = append(b.stack, choice{slot: int32(slot), at: b.slots[slot]})
	b.slots[slot] = at
}

// run follows one path until it matches or fails, leaving the paths not taken on the stack.
func (b *backtracker) run(pc uint32, at int) (bool, error) {
	for {
		if b.steps++; b.steps >= b.nextCheck {
			if err := b.check(); err != nil {
				return false, err
			}
			b.nextCheck = b.steps + 1<<12
		}
		inst := &b.re.program.Inst[pc]
		size := 0
		switch inst.Op {
		case syntax.InstMatch:
			b.slots[1] = at
			return true, nil
		case syntax.InstFail:
			size = -1
		case syntax.InstNop:
		case syntax.InstAlt, syntax.InstAltMatch:
			// A branch may be met twice at one offset, as an inner loop ends and
			// starts again. A third time, some loop is reading nothing.
			slot := b.branches + int(pc)
			if visit := max(b.slots[slot]+1, 2*at); visit > 2*at+1 {
				size = -1
			} else {
				b.set(slot, visit)
				b.stack = append(b.stack, choice{inst.Arg, -1, at})
			}
		case syntax.InstCapture:
			if target := b.re.references[inst.Arg/2]; target == 0 {
				b.set(int(inst.Arg), at)
			} else if inst.Arg%2 == 0 {
				size = b.repeated(target, at)
			}
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^b.anchors(at) != 0 {
				size = -1
			}
		default:
			var r rune
			if r, size = utf8.DecodeRune(b.text[at:]); size == 0 || !inst.MatchRune(r) {
				size = -1
			}
		}
		if size < 0 {
			return false, nil
		}
		pc, at = inst.Out, at+size
	}
}

func (b *backtracker) check() error {
	if b.steps > maxSteps || len(b.stack) > maxChoices {
		return fmt.Errorf("%w: matching one string took more than %d steps or %d open choices", ErrLimit, maxSteps, maxChoices)
	}
	return b.ctx.Err()
}

// repeated returns the length of a group's text where it comes again at an
// offset, or -1. A group that took no part counts as empty.
func (b *backtracker) repeated(group, at int) int {
	from, to := b.slots[2*group], b.slots[2*group+1]
	if from < 0 || to < from {
		return 0
	}
	want, rest := b.text[from:to], b.text[at:]
	size := len(want)
	if b.re.ignoreCase {
		size = 0
		for range string(want) {
			_, n := utf8.DecodeRune(rest[size:])
			size += n
		}
	}
	b.steps += len(want) / 16 // a long comparison is more than one step
	if size <= len(rest) && (bytes.Equal(want, rest[:size]) || b.re.ignoreCase && bytes.EqualFold(want, rest[:size])) {
		return size
	}
	return -1
}

func (b *backtracker) anchors(at int) syntax.EmptyOp {
	var holds syntax.EmptyOp
	end, afterNewline := at == len(b.text), at > 0 && b.text[at-1] == '\n'
	if at == 0 {
		holds |= syntax.EmptyBeginText | syntax.EmptyBeginLine
	}
	if afterNewline && !end {
		holds |= syntax.EmptyBeginLine
	}
	if end {
		holds |= syntax.EmptyEndText
	}
	if end && !afterNewline || !end && b.text[at] == '\n' {
		holds |= syntax.EmptyEndLine
	}
	return holds
}
