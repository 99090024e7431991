package cli

import "slices"

// OperandIndexes returns where in args the operands are, for a Rewrite.
func (t *Tool) OperandIndexes(args []string) []int {
	known := slices.Clone(t.Flags)
	for _, command := range t.Commands {
		known = append(known, command.Flags...)
	}
	line, _ := parseLine(known, args)
	return line.operandAt
}

// RunLine runs a command from a prompt or a script. The command has its own
// flags and operands, and shares the streams of c.
func (c *Context) RunLine(command *Command, args []string) error {
	line, err := parseLine(command.Flags, args)
	if line.help {
		alone := &Tool{Command: *command}
		alone.writeHelp(c.Stdout, &alone.Command)
		return nil
	} else if err != nil {
		return err
	}
	sub := *c
	sub.invoked = command.Name
	return sub.execute(command, line)
}
