package packed

import "encoding/binary"

// AppendValue adds a value to a list that is one byte string, in which each follows its size.
func AppendValue(list, value []byte) []byte {
	return append(binary.AppendUvarint(list, uint64(len(value))), value...)
}

// Values appends the values of such a list, without copying them.
func Values(values [][]byte, list []byte) [][]byte {
	for len(list) > 0 {
		size, n := binary.Uvarint(list)
		values, list = append(values, list[n:][:size]), list[n+int(size):]
	}
	return values
}
