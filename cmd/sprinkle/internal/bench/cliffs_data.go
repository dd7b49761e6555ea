package bench

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"math/rand/v2"
	"strings"

	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/gen"
	"github.com/sprinkledb/sprinkle/host"
)

// cliffData is a generated store. In an R-MAT graph, hub is the vertex with most edges.
type cliffData struct {
	*host.Store
	hub string
}

func openCliffData(ctx context.Context, name string, percent int) (*cliffData, error) {
	r, w := io.Pipe()
	go func() { w.CloseWithError(writeCliffData(ctx, w, name, percent)) }()
	var options host.LoadOptions
	if name == "taxonomy" || name == "lubm" {
		options.Reason = host.ReasonRDFS
	}
	store, err := host.OpenSources(ctx, []host.Input{{Path: name + ".nq", Reader: r}}, options)
	if err = errors.Join(err, r.Close()); err != nil {
		return nil, err
	}
	data := &cliffData{Store: store}
	if name != "rmat" {
		return data, nil
	}
	var found strings.Builder
	const busiest = cliffPrefixes + "SELECT ?v { ?v r:p0 ?o } GROUP BY ?v ORDER BY DESC(COUNT(*)) LIMIT 1"
	if err := Local("", store, host.QueryOptions{Device: "cpu"}).ask(ctx, busiest, host.FormatTSV, &found); err != nil {
		return nil, errors.Join(err, store.Close())
	}
	_, data.hub, _ = strings.Cut(strings.TrimSpace(found.String()), "\n")
	return data, nil
}

// writeCliffData writes N-Quads, with a percentage of the usual number of statements.
func writeCliffData(ctx context.Context, to io.Writer, name string, percent int) error {
	size := func(usual int) int { return max(1, int(int64(usual)*int64(percent)/100)) }
	w, random := bufio.NewWriter(to), rand.NewPCG(1, 2)
	var err error
	each := func(n int, statements string, numbers func(i int) []any) {
		statements = strings.NewReplacer("<:", "<http://e/", "<rdf:", "<http://www.w3.org/1999/02/22-rdf-syntax-ns#",
			"<rdfs:", "<http://www.w3.org/2000/01/rdf-schema#", "<xsd:", "<http://www.w3.org/2001/XMLSchema#").Replace(statements)
		for i := 0; i < n && err == nil; i++ {
			_, err = fmt.Fprintf(w, statements, numbers(i)...)
		}
	}
	switch name {
	case "taxonomy":
		classes := size(20_000)
		each(classes-1, "<:C%d> <rdfs:subClassOf> <:C%d> .\n", func(c int) []any { return []any{c + 1, c / 3} })
		each(size(100_000), "<:i%d> <rdf:type> <:C%d> .\n", func(i int) []any { return []any{i, int64(i) * 7919 % int64(classes)} })
	case "members":
		each(size(40_000), "<:set> <:member> <:m%d> .\n", func(i int) []any { return []any{i} })
	case "edges":
		vertices := uint64(size(500_000))
		each(size(2_000_000), "<:v%d> <:p> <:v%d> .\n", func(i int) []any { return []any{uint64(i) % vertices, random.Uint64() % vertices} })
	case "items":
		each(size(100_000), "<:i%d> <:group> <:g%d> .\n<:i%[1]d> <:cost> \"%[3]d.%d\" .\n<:i%[1]d> <:weight> \"%[5]d\"^^<xsd:integer> .\n", func(i int) []any {
			return []any{i, i % 10, random.Uint64() % 1000, random.Uint64() % 10, random.Uint64() % uint64(size(100_000))}
		})
		each(size(5000), "<:k%d> <:of> <:g%d> .\n", func(k int) []any { return []any{k, k % 10} })
	case "graphs":
		each(size(100_000), "<:a%d> <:p> <:b%[1]d> <:g%[1]d> .\n<:b%[1]d> <:p> <:c%[1]d> <:g%[1]d> .\n", func(g int) []any { return []any{g} })
	case "rmat":
		edges := size(16 << 14)
		scale := max(1, bits.Len(uint(edges/16))-1)
		return gen.RMAT{Scale: scale, EdgeFactor: max(1, edges>>scale), Labels: 2}.Write(ctx, to, 0)
	case "lubm":
		return gen.LUBM{Universities: size(10), Axioms: true}.Write(ctx, to, 0)
	}
	return errors.Join(err, w.Flush())
}
