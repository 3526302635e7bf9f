package budget

import (
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// watchInterval is about the time in which a thread can fill 4 MB of new memory.
const watchInterval = 2 * time.Millisecond

// startWatch does nothing unless the process was adopted.
var startWatch = func() {}

var ballast atomic.Pointer[strings.Builder]

// AddBallast holds memory that is never used, and so spares a short command any collection. Enforce drops it.
func AddBallast() {
	if os.Getenv("GOGC") == "" {
		// make would clear it all whenever it begins on a used page, which takes longer than many a command.
		var room strings.Builder
		room.Grow(int(min(64<<20, Default()/64)))
		ballast.Store(&room)
	}
}

// Adopt counts all that the process holds against a limit, which is the Default until another is enforced.
// It is called before any work. If an enforced limit is passed, end must end the process at once: the work goes on meanwhile.
func Adopt(end func(error)) {
	if os.Getenv("GOGC") == "" {
		// The heap is a few huge arrays without pointers: collecting is cheap, and letting it double is not.
		debug.SetGCPercent(25)
	}
	set(Default())
	startWatch = sync.OnceFunc(func() {
		go func() { end(watch()) }()
	})
}

// Enforce holds an adopted process to the limit that a user gave. 0 is none. A process is never ended for passing the Default.
func Enforce(bytes int64) {
	if bytes <= 0 || limit.Load() == 0 {
		return
	}
	ballast.Store(nil)
	debug.FreeOSMemory() // or the ballast would count
	set(bytes)
	startWatch()
}

// watch returns an ErrMemory as soon as the process holds too much, even without its garbage.
func watch() error {
	tooMuch := func() bool { return Held()-toleratedBytes > Limit() }
	for {
		time.Sleep(watchInterval)
		if !tooMuch() {
			continue
		}
		debug.FreeOSMemory()
		if !tooMuch() {
			continue
		}
		debug.FreeOSMemory() // what was allocated during the first collection survived it
		if tooMuch() {
			return fmt.Errorf("the work %w: it has taken %.0f MB, but the limit is %.4g MB; raise --max-memory, or take fewer grid points or steps",
				ErrMemory, megabytes(Held()), megabytes(Limit()))
		}
	}
}
