package expr

import (
	"errors"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr/xpath"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// maxCachedPatterns bounds what one call keeps when its patterns come from the data.
const maxCachedPatterns = 256

type patternSource struct{ pattern, flags string }

type compiledPattern struct {
	patternSource
	re *xpath.Regexp // nil if the source is not valid
}

type regexCache struct {
	last *compiledPattern
	seen map[patternSource]*compiledPattern
}

// flagsAt returns the place of the flags among the arguments of REGEX or REPLACE.
func (n *node) flagsAt() int {
	if n.op == sparql.OpReplace {
		return 3
	}
	return 2
}

// prepareRegex compiles a constant pattern once for all evaluators.
func (n *node) prepareRegex(meter *budget.Meter) error {
	n.regex = &regexCache{}
	pattern, flags := n.args[1].result, new(value).setString(nil, nil)
	if len(n.args) > n.flagsAt() {
		flags = n.args[n.flagsAt()].result
	}
	if pattern == nil || flags == nil || pattern.kind != term.String || flags.kind != term.String {
		return nil
	}
	source := patternSource{string(pattern.text), string(flags.text)}
	re, err := xpath.Compile(source.pattern, source.flags)
	if err != nil {
		return fmt.Errorf("%s pattern %.80q: %w", n.op, source.pattern, err)
	}
	n.regex.last = &compiledPattern{source, re}
	return meter.Add(re.Bytes())
}

// pattern returns the regular expression of a call, or nil if the call is in error.
func (e *Evaluator) pattern(n *node) *xpath.Regexp {
	if !n.in[0].isString() || n.in[1].kind != term.String {
		return nil
	}
	pattern, flags := e.text(n.in[1]), []byte(nil)
	if at := n.flagsAt(); len(n.in) > at {
		if n.in[at].kind != term.String {
			return nil
		}
		flags = e.text(n.in[at])
	}
	c := n.regex
	if c.last != nil && c.last.pattern == string(pattern) && c.last.flags == string(flags) {
		return c.last.re
	}
	if c.last = c.seen[patternSource{string(pattern), string(flags)}]; c.last == nil {
		source := patternSource{string(pattern), string(flags)}
		re, err := xpath.Compile(source.pattern, source.flags)
		if errors.Is(err, xpath.ErrLimit) {
			e.fail(fmt.Errorf("%s pattern %.80q: %w", n.op, source.pattern, err))
		}
		if c.seen == nil || len(c.seen) == maxCachedPatterns {
			c.seen = map[patternSource]*compiledPattern{}
		}
		c.last = &compiledPattern{source, re}
		c.seen[source] = c.last
	}
	return c.last.re
}

func regex(e *Evaluator, n *node) *value {
	re := e.pattern(n)
	if re == nil {
		return failed
	}
	matched, err := re.Match(e.ctx, e.text(n.in[0]))
	if err != nil {
		return e.fail(err)
	}
	return fromBool(matched)
}

func replace(e *Evaluator, n *node) *value {
	re := e.pattern(n)
	if re == nil || n.in[2].kind != term.String || !re.CanReplace(e.text(n.in[2])) {
		return failed
	}
	most := e.env.longest()
	text, err := re.AppendReplace(e.ctx, n.out.textBuf[:0], e.text(n.in[0]), n.in[2].text, most)
	if err == nil && len(text) > most && most < maxString { // it was cut short, even if there is room by now
		err = e.env.Meter.Refuse()
	}
	if err != nil {
		return e.fail(err)
	}
	return e.built(n, text, n.in[0].tag)
}
