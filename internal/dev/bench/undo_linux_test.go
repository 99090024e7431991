package bench

import "testing"

// An undo file should cost little on an image that holds little.
func BenchmarkUndo(b *testing.B) {
	w := newWorkbench(b)
	add := job{command: "dp a.img add --name Root --role root --size 1G", output: "a.img", preparation: "dp a.img init --size 2G"}
	withUndo := add
	withUndo.command, withUndo.output = add.command+" --undo a.undo", "a.img a.undo"
	w.race(b, "dp-add", withUndo, add)
}
