package kernels

// BitOperations count on sets of positions, such as the entities that patterns match.
type BitOperations interface {
	// Overlaps intersects each of some sets with each of others, and returns the pairs that
	// pass, in order of Left and then of Right. Only those are read back from a device.
	Overlaps(p *Pairing) ([]Overlap, error)
}

// BitSets are sets of one length, with a bit for each of fewer than 2³² positions. They never
// change, and their address identifies them to a device, where they stay for later sessions.
type BitSets struct{ Sets [][]uint64 }

// Pairing says which pairs of sets to count, and which of them pass.
type Pairing struct {
	// Each of Left, from First up to End, meets each of Right; with Later, only those of a higher number.
	Left, Right *BitSets
	First, End  int
	Later       bool
	// Labels has two sets. An intersection's Plus counts its members in the first, and Minus those in the second.
	Labels *BitSets
	// A pair passes if Plus is at least MinPlus, and Plus×Gain − Minus×Loss at least Floor.
	// Gain and Loss are below 2³¹.
	MinPlus, Gain, Loss uint32
	Floor               int64
	// LeftSizes and RightSizes, unless nil, have a number for each set. A pair fails if Plus+Minus
	// is that of either of its sets, so the sets' own counts leave out pairs in which one holds the other.
	LeftSizes, RightSizes []uint32
}

// Overlap is a pair of sets, by their numbers, and the counts of their intersection.
type Overlap struct{ Left, Right, Plus, Minus uint32 }

// Passes reports whether a pair with these counts belongs in the result.
func (p *Pairing) Passes(o Overlap) bool {
	return o.Plus >= p.MinPlus && int64(o.Plus)*int64(p.Gain)-int64(o.Minus)*int64(p.Loss) >= p.Floor && (!p.Later || o.Right > o.Left) &&
		(p.LeftSizes == nil || p.LeftSizes[o.Left] != o.Plus+o.Minus) && (p.RightSizes == nil || p.RightSizes[o.Right] != o.Plus+o.Minus)
}
