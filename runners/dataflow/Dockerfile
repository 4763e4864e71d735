# The launcher of a Flex Template. docs/runners.md has the commands. It expects a static
# linux/amd64 allpairs in this folder, and Google's launcher image for Go templates as BASE.
ARG BASE
FROM ${BASE}

COPY allpairs /template/allpairs
ENV FLEX_TEMPLATE_GO_BINARY=/template/allpairs
