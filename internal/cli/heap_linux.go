package cli

import (
	"runtime"
	"runtime/debug"
	"sync"

	"golang.org/x/sys/unix"
)

// ExpectLargeHeap has the next tens of megabytes come in huge pages, where the
// host gives those on request. In a virtual machine, the faults for small pages
// are a tenth of a short run. Go has no setting for it, but keeps the advice on
// memory that has been freed, which is not resident until it is used.
func ExpectLargeHeap() { adviseHeap() }

var adviseHeap = sync.OnceFunc(func() {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	_ = unix.Madvise(make([]byte, 32<<20), unix.MADV_HUGEPAGE)
	runtime.GC()
})
