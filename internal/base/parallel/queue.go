package parallel

// A Queue runs jobs in the background and delivers their results in order, on
// the goroutine that feeds it. It lets a DoFn work on several elements at once:
// Add in ProcessElement, Drain in FinishBundle. The zero Queue is ready to use.
type Queue[T any] struct {
	// Heavy says that jobs take much memory and never wait, so that no more should run at once than there are threads.
	Heavy bool

	// Room, unless 0, is how many bytes the outstanding jobs of AddSized may take together. One that takes more runs alone.
	Room int64

	running chan struct{}
	pending []job[T]
	bytes   int64
}

type job[T any] struct {
	done  chan outcome[T]
	bytes int64
}

type outcome[T any] struct {
	value T
	err   error
}

// Add starts job. While too many results are outstanding, it waits for the
// oldest and delivers it. After an error the queue is empty.
func (q *Queue[T]) Add(task func() (T, error), deliver func(T) error) error {
	return q.AddSized(0, task, deliver)
}

// AddSized is Add for a job that takes so many bytes. It first waits until there is room for those.
func (q *Queue[T]) AddSized(bytes int64, task func() (T, error), deliver func(T) error) error {
	for q.Room > 0 && q.bytes+bytes > q.Room && len(q.pending) > 0 {
		if err := q.shorten(len(q.pending)-1, deliver); err != nil {
			return err
		}
	}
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
	q.pending, q.bytes = append(q.pending, job[T]{done, bytes}), q.bytes+bytes
	return q.shorten(2*Threads()+2, deliver)
}

// Drain delivers every outstanding result.
func (q *Queue[T]) Drain(deliver func(T) error) error { return q.shorten(0, deliver) }

func (q *Queue[T]) shorten(length int, deliver func(T) error) error {
	for len(q.pending) > length {
		result := <-q.pending[0].done
		q.pending, q.bytes = q.pending[1:], q.bytes-q.pending[0].bytes
		if result.err == nil {
			result.err = deliver(result.value)
		}
		if result.err != nil {
			for _, j := range q.pending {
				<-j.done
			}
			q.pending, q.bytes = nil, 0
			return result.err
		}
	}
	return nil
}
