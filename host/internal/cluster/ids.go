package cluster

import (
	"bytes"
	"math"
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// During a load, a term's ID between ranks is 8 bits of class, 24 of owner, and 32 of its number
// in the owner's dictionary. The class is the term's kind, so IDs sort by kind as the reasoner
// needs. 0 is no term.
//
// classVocabulary is for the IRIs that the rules know by name. Rank 0 owns
// them all, so their IDs are in key order, after those of the other IRIs.
const classVocabulary = term.IRI + 1

func makeID(class term.Kind, owner int, number index.ID) uint64 {
	return uint64(class)<<56 | uint64(owner)<<32 | uint64(number)
}

func classOf(id uint64) term.Kind { return term.Kind(id >> 56) }

func ownerOf(id uint64) int { return int(id >> 32 & (1<<24 - 1)) }

const w3c = string(rune(term.IRI)) + "http://www.w3.org/"

var vocabularies = [...]string{term.RDF, term.RDFS, term.XSD}

func isVocabulary(key []byte) bool {
	return len(key) > len(w3c) && string(key[:len(w3c)]) == w3c &&
		slices.ContainsFunc(vocabularies[:], func(namespace string) bool { return bytes.HasPrefix(key[1:], []byte(namespace)) })
}

// hashKey gives a key its owner, through rankOfHash. It is part of the format of a folder of shards.
func hashKey(key []byte) uint64 {
	hash := xxh3.Hash(term.Identity(key))
	if isVocabulary(key) {
		return hash & math.MaxUint32
	}
	return hash
}

// rankOfHash uses a hash's high half, which leaves the low half for tables within a rank.
func (g *Group) rankOfHash(hash uint64) int { return int(hash >> 32 * uint64(g.size) >> 32) }

func mix(x uint64) uint64 {
	hi, lo := bits.Mul64(x^0x2545f4914f6cdd1d, 0x9e3779b97f4a7c15)
	hi, lo = bits.Mul64(hi^lo, 0xd6e8feb86659fd93)
	return hi ^ lo
}

// owned is the terms that a rank owns.
type owned struct {
	*dict.Dict
	rank       int
	vocabulary [len(vocabularies)]index.Range
}

func openOwned(file *index.File, rank int) (*owned, error) {
	d, err := dict.Open(file)
	if err != nil {
		return nil, err
	}
	o := &owned{Dict: d, rank: rank}
	for i, namespace := range vocabularies {
		o.vocabulary[i] = d.PrefixRange(append([]byte{byte(term.IRI)}, namespace...))
	}
	return o, nil
}

func (o *owned) id(number index.ID) uint64 {
	for _, r := range o.vocabulary {
		if r.Lo <= number && number < r.Hi {
			return makeID(classVocabulary, o.rank, number)
		}
	}
	return makeID(o.Kind(number), o.rank, number)
}

// A numbering gives dense numbers, from 0, to IDs in the order that it meets them.
type numbering struct {
	ids []uint64
	// slots holds 1 more than a number, or 0.
	slots []uint32
}

func (n *numbering) of(id uint64) uint32 {
	if 2*len(n.ids) >= len(n.slots) {
		n.slots = make([]uint32, max(2*len(n.slots), 64))
		for i, id := range n.ids {
			*n.slot(id) = uint32(i + 1)
		}
	}
	slot := n.slot(id)
	if *slot == 0 {
		n.ids = append(n.ids, id)
		*slot = uint32(len(n.ids))
	}
	return *slot - 1
}

func (n *numbering) slot(id uint64) *uint32 {
	mask := uint64(len(n.slots) - 1)
	for at := mix(id) & mask; ; at = (at + 1) & mask {
		if s := &n.slots[at]; *s == 0 || n.ids[*s-1] == id {
			return s
		}
	}
}

// vertexOf returns 1 more than the position of an ID among sorted ones, and whether it is there.
func vertexOf(sorted []uint64, id uint64) (index.ID, bool) {
	at, found := slices.BinarySearch(sorted, id)
	return index.ID(at + 1), found
}
