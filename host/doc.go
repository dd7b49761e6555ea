// Package host is Sprinkle as a Go library. It loads RDF, works out what follows
// from it, and answers SPARQL on a CPU or a GPU.
//
// [Load] writes a store file, and [Open] maps one. [OpenSources] also takes RDF
// files, and holds them in memory. A [Store] never changes, and is safe for
// concurrent use. Options left at zero have defaults.
//
// [Store.Query] answers SPARQL, [Store.Mine] finds the patterns that entities share, and
// [Store.Reduce] and [Store.Dump] write triples out. [NewHandler] serves a store over HTTP.
package host
