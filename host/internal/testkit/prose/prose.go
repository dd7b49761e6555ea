// Package prose is test support: it makes literals that are as skewed as natural text, for benchmarks.
package prose

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strings"
)

// Predicate leads from each subject to its literal.
const Predicate = "http://example.org/abstract"

// Vocabulary returns n distinct words, the commonest first. They are made of syllables, and the rarer are the longer.
func Vocabulary(n int) []string {
	onsets := strings.Split("t,s,,r,n,l,d,m,c,p,h,b,f,g,w,th,v,st,ch,pr,k,tr,sh,j,br,cl,gr,qu,z,sp", ",")
	nuclei := strings.Split("e,a,i,o,u,ea,y,ou,io,ai,ee,oo", ",")
	codas := strings.Split(",,,n,r,s,t,l,d,m,ng,nt,c,st,ck,x", ",")
	random := rand.New(rand.NewPCG(1, 1))
	pick := func(list []string) string { return list[int(float64(len(list))*random.Float64()*random.Float64())] }
	words, seen := make([]string, 0, n), make(map[string]bool, n)
	for len(words) < n {
		word := ""
		for range 1 + int(math.Log10(float64(len(words)+1))/2.5+random.Float64()) {
			word += pick(onsets) + pick(nuclei) + pick(codas)
		}
		if !seen[word] {
			words, seen[word] = append(words, word), true
		}
	}
	return words
}

// Write writes N-Triples with so many literals, of 50 to 150 words drawn from the
// vocabulary by Zipf's law. It returns the bytes of their text, and is the same on every run.
func Write(w io.Writer, literals int, vocabulary []string) (text int64, err error) {
	random, span := rand.New(rand.NewPCG(2, 2)), math.Log(float64(len(vocabulary)+1))
	out := bufio.NewWriterSize(w, 1<<20)
	var line []byte
	for i := range literals {
		line = fmt.Appendf(line[:0], `<http://example.org/item/%d> <%s> "`, i, Predicate)
		start, capital := len(line), true
		for range 50 + random.IntN(101) {
			at := len(line)
			line = append(line, vocabulary[int(math.Exp(random.Float64()*span))-1]...)
			if capital {
				line[at] -= 'a' - 'A'
			}
			mark := random.IntN(16)
			if capital = mark == 0; mark < 2 {
				line = append(line, ".,"[mark])
			}
			line = append(line, ' ')
		}
		text += int64(len(line) - 1 - start)
		if _, err := out.Write(append(line[:len(line)-1], "\" .\n"...)); err != nil {
			return 0, err
		}
	}
	return text, out.Flush()
}
