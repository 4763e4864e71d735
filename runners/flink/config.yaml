# Settings for the Flink that run.sh embeds.
rest.bind-address: 127.0.0.1
rest.address: 127.0.0.1
jobmanager.bind-host: 127.0.0.1
jobmanager.rpc.address: 127.0.0.1
taskmanager.bind-host: 127.0.0.1
taskmanager.host: 127.0.0.1
# Beam makes one record of a key's values, which may be too large for a sort buffer.
taskmanager.runtime.large-record-handler: true
# The graph has many shuffles, and each takes buffers and room to sort.
taskmanager.memory.network.min: 256mb
taskmanager.memory.network.max: 256mb
taskmanager.memory.managed.size: 1gb
