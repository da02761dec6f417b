package halt

import "slices"

// A Command is what the ledger knows of one command.
type Command struct {
	// Ticket is its place among all that the program has queued. The commands of a
	// batch share one.
	Ticket uint64
	Kind   Kind
	// Asked means that it is a query, whose caller is told what became of it. No flush is.
	Asked bool
	Accounts
}

// Accounts are those that follow a command, besides the connection's. They are a struct of their own
// since Go keeps one of up to four fields in registers, and a flood would wait for a [Command] in memory.
type Accounts struct {
	Queue *Account
	Batch *Account // that of the query which ends its batch, if any
}

// A Loss says why a command did not run. The zero Loss is none: the command ran, or
// the program itself took it back.
type Loss struct {
	Shutdown *Shutdown
	TooLate  bool
}

// Losses counts commands that did not run, or may not have.
type Losses struct {
	Swallowed int       // by shutdowns, or discarded because of them
	Shutdown  *Shutdown // the latest of those
	TooLate   int
}

// An Account follows the commands of one queue, of one batch, or of a whole connection.
type Account struct {
	unfinished int // queued or in flight
	doubted    int
	listed     bool // among the ledger's doubtful accounts

	lost, told       Losses // since the start, and how much of that a flush has reported
	toLatestShutdown int

	flushes []*Flush
}

// Unfinished returns how many commands are queued or in flight.
func (a *Account) Unfinished() int { return a.unfinished }

// Lost returns all that a has lost.
func (a *Account) Lost() Losses { return a.lost }

// Reset makes a ready for another batch. None of its commands may be unfinished.
func (a *Account) Reset() { *a = Account{listed: a.listed} }

func (a *Account) lose(n int, why Loss) {
	switch {
	case why.TooLate:
		a.lost.TooLate += n
	case why.Shutdown != nil && n > 0:
		if a.lost.Shutdown != why.Shutdown {
			a.lost.Shutdown, a.toLatestShutdown = why.Shutdown, 0
		}
		a.lost.Swallowed += n
		a.toLatestShutdown += n
	}
}

// A Flush waits for the commands that an account had when the flush began.
type Flush struct {
	waiter    Waiter
	ticket    uint64
	remaining int
	told      Losses
}

// A Waiter is told when its flush is done.
type Waiter interface{ Wake() }

// Begin starts f, for the commands up to this ticket, which is the latest. Each
// Begin needs an [Account.End].
func (a *Account) Begin(f *Flush, ticket uint64, w Waiter) {
	*f = Flush{waiter: w, ticket: ticket, remaining: a.unfinished, told: a.told}
	if !f.Done() {
		a.flushes = append(a.flushes, f)
	}
}

// End forgets f, whether it is done or not.
func (a *Account) End(f *Flush) {
	if !f.Done() {
		a.flushes = slices.DeleteFunc(a.flushes, func(other *Flush) bool { return other == f })
	}
}

// Done reports whether none of f's commands is queued or in flight any more.
func (f *Flush) Done() bool { return f.remaining == 0 }

func (a *Account) countDown(ticket uint64) {
	a.flushes = slices.DeleteFunc(a.flushes, func(f *Flush) bool {
		if ticket <= f.ticket {
			f.remaining--
		}
		if f.Done() {
			f.waiter.Wake()
		}
		return f.Done()
	})
}

// A ledger keeps the accounts of one connection.
type ledger struct {
	all      Account
	doubtful []*Account
	rounds   uint64
	untold   int
}

// All returns the account of the whole connection.
func (l *ledger) All() *Account { return &l.all }

// Rounds returns how often the doubts have been settled. Once it has changed, the fate of each command
// that was in doubt is known.
func (l *ledger) Rounds() uint64 { return l.rounds }

// Untold returns how many commands were discarded that no flush of [ledger.All] has reported.
func (l *ledger) Untold() int { return l.untold }

func (l *ledger) open(c Command) {
	l.all.unfinished++
	c.Queue.unfinished++
	if c.Batch != nil {
		c.Batch.unfinished++
	}
}

func (l *ledger) finish(c Command, why Loss) {
	if c.Asked {
		why = Loss{}
	}
	l.all.finish(c.Ticket, why)
	c.Queue.finish(c.Ticket, why)
	if c.Batch != nil {
		c.Batch.finish(c.Ticket, why)
	}
}

func (a *Account) finish(ticket uint64, why Loss) {
	a.unfinished--
	if why != (Loss{}) {
		a.lose(1, why)
	}
	if len(a.flushes) > 0 {
		a.countDown(ticket)
	}
}

func (l *ledger) doubt(c Command) {
	if c.Asked {
		return
	}
	l.doubtIn(&l.all)
	l.doubtIn(c.Queue)
	if c.Batch != nil {
		l.doubtIn(c.Batch)
	}
}

func (l *ledger) doubtIn(a *Account) {
	a.doubted++
	if !a.listed {
		a.listed = true
		l.doubtful = append(l.doubtful, a)
	}
}

// settleDoubts counts the commands in doubt as lost to a shutdown, or, if that is
// nil, as having run.
func (l *ledger) settleDoubts(lostTo *Shutdown) {
	for _, a := range l.doubtful {
		a.lose(a.doubted, Loss{Shutdown: lostTo})
		a.doubted, a.listed = 0, false
	}
	clear(l.doubtful)
	l.doubtful = l.doubtful[:0]
	l.rounds++
}
