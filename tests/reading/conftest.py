import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes text or bytes to a file, and gives its path."""

    def save(content, name="mes données.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture(scope="session")
def summed():
    """The total weight of each pair in some contacts."""

    def total(contacts):
        edges = {}
        for a, b, weight in zip(contacts.first, contacts.second, contacts.weights, strict=True):
            pair = tuple(sorted((contacts.ids[a], contacts.ids[b])))
            edges[pair] = edges.get(pair, 0) + weight
        return edges

    return total
