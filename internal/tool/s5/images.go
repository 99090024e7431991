package s5

import "github.com/s5progs/s5progs/internal/cli"

// imageCommands look at an image as a whole.
func imageCommands() []cli.Command {
	return []cli.Command{scanCommand(), mapCommand(), diffCommand(), convertCommand()}
}
