package parallel

// A Queue runs jobs in the background and delivers their results in order, on
// the goroutine that feeds it. It lets a DoFn work on several elements at once:
// Add in ProcessElement, Drain in FinishBundle. The zero Queue is ready to use.
type Queue[T any] struct {
	// Heavy says that jobs take much memory and never wait, so that no more should run at once than there are threads.
	Heavy bool

	running chan struct{}
	pending []chan outcome[T]
}

type outcome[T any] struct {
	value T
	err   error
}

// Add starts job. While too many results are outstanding, it waits for the
// oldest and delivers it. After an error the queue is empty.
func (q *Queue[T]) Add(task func() (T, error), deliver func(T) error) error {
	if q.Heavy && q.running == nil {
		q.running = make(chan struct{}, Threads())
	}
	done, running := make(chan outcome[T], 1), q.running
	go func() {
		if running != nil {
			running <- struct{}{}
			defer func() { <-running }()
		}
		value, err := task()
		done <- outcome[T]{value, err}
	}()
	q.pending = append(q.pending, done)
	return q.shorten(2*Threads()+2, deliver)
}

// Drain delivers every outstanding result.
func (q *Queue[T]) Drain(deliver func(T) error) error { return q.shorten(0, deliver) }

func (q *Queue[T]) shorten(length int, deliver func(T) error) error {
	for len(q.pending) > length {
		result := <-q.pending[0]
		q.pending = q.pending[1:]
		if result.err == nil {
			result.err = deliver(result.value)
		}
		if result.err != nil {
			for _, done := range q.pending {
				<-done
			}
			q.pending = nil
			return result.err
		}
	}
	return nil
}
