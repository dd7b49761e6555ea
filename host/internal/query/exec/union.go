package exec

type union struct{ *operator }

func (u *union) run(pool *workerPool, out sinkFactory) error {
	for _, side := range u.sides {
		if err := pool.run(side, out); err != nil {
			return err
		}
	}
	return nil
}

func (u *union) open(w *worker, next sink) sink {
	seeds := make([]sink, len(u.sides))
	for i, side := range u.sides {
		seeds[i] = w.feed(side, next)
	}
	return func(b *batch) error {
		for _, seed := range seeds {
			if err := seed(b); err != nil {
				return err
			}
		}
		return nil
	}
}
