package xpath

import (
	"bytes"
	"context"
)

// CanReplace reports whether fn:replace accepts the pattern, which must not
// match the empty string, with this replacement.
func (re *Regexp) CanReplace(replacement []byte) bool {
	for i := 0; i < len(replacement) && !re.quoted; i++ {
		c := replacement[i]
		if c != '\\' && c != '$' {
			continue
		}
		if i++; i == len(replacement) {
			return false
		}
		if next := replacement[i]; c == '$' && !isDigit(rune(next)) || c == '\\' && next != '\\' && next != '$' {
			return false
		}
	}
	return !re.matchesEmpty
}

// AppendReplace appends text with every match replaced. CanReplace must hold.
// It stops early once the result is longer than most.
func (re *Regexp) AppendReplace(ctx context.Context, dst, text, replacement []byte, most int) ([]byte, error) {
	f := finder{re: re, ctx: ctx, text: text}
	if re.backtracks(text) {
		f.backtracker = re.newBacktracker(ctx, text)
	} else if re.hasStartAnchor {
		f.ahead = re.linear.FindAllSubmatchIndex(text, -1) // a search of the rest would see a false start
	}
	var whole [2]int
	for at := 0; len(dst) <= most; {
		match, err := f.next(at, whole[:])
		if match == nil || err != nil {
			return append(dst, text[at:]...), err
		}
		dst = re.expand(append(dst, text[at:match[0]]...), replacement, text, match, most)
		at = match[1]
	}
	return dst, nil
}

// finder gives the matches in one text, none of which is empty.
type finder struct {
	re          *Regexp
	ctx         context.Context
	text        []byte
	backtracker *backtracker
	ahead       [][]int
}

// next returns the offsets of the first match from at, and of its groups. It may use whole for them.
func (f *finder) next(at int, whole []int) (match []int, err error) {
	re, rest := f.re, f.text[at:]
	switch {
	case f.backtracker != nil:
		return f.backtracker.find(at)
	case re.hasStartAnchor:
		if len(f.ahead) > 0 {
			match, f.ahead = f.ahead[0], f.ahead[1:]
		}
		return match, nil
	case re.plain && !re.folded && !re.atEnd:
		if i := bytes.Index(rest, re.needle); i >= 0 {
			match = append(whole[:0], i, i+len(re.needle))
		}
	case len(rest) > longText:
		match = re.linear.FindReaderSubmatchIndex(&cancellable{ctx: f.ctx, text: rest})
	default:
		match = re.linear.FindSubmatchIndex(rest)
	}
	for i := range match {
		if match[i] >= 0 {
			match[i] += at
		}
	}
	return match, f.ctx.Err()
}

func (re *Regexp) expand(dst, replacement, text []byte, match []int, most int) []byte {
	if re.quoted {
		return append(dst, replacement...)
	}
	for i := 0; i < len(replacement) && len(dst) <= most; i++ {
		switch c := replacement[i]; c {
		case '\\':
			i++
			dst = append(dst, replacement[i])
		case '$':
			i++
			group := int(replacement[i] - '0')
			// A further digit belongs to the number unless that would pass both 9 and the last group.
			for ; i+1 < len(replacement) && isDigit(rune(replacement[i+1])); i++ {
				longer := group*10 + int(replacement[i+1]-'0')
				if longer > max(9, len(re.groups)-1) {
					break
				}
				group = longer
			}
			if group < len(re.groups) {
				if at := 2 * re.groups[group]; at < len(match) && match[at] >= 0 {
					dst = append(dst, text[match[at]:match[at+1]]...)
				}
			}
		default:
			dst = append(dst, c)
		}
	}
	return dst
}
