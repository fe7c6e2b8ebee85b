"""What RFC 9110 asks of methods and conditions."""

import pytest

from support.problems import spec

OWN = {"params": {"x": 1, "y": 1}}


@pytest.fixture
def path(client):
    return f"/problems/{client.create(spec()).name}"


def test_head_is_get_without_the_body(url, http, path):
    for each in (f"{path}/deploy", path, "/problems/absent", f"{url}/healthz", f"{url}/"):
        got, head = http.get(each), http.head(each)
        assert (head.status_code, head.content) == (got.status_code, b"")
        assert head.headers["Content-Length"] == got.headers["Content-Length"]
    assert (
        http.head(f"{path}/evaluations?format=csv").headers["Content-Type"].startswith("text/csv")
    )


def test_allow_lists_every_method(url, http, path):
    for each, allowed in (
        (path, "GET, HEAD, PATCH, DELETE"),
        (f"{path}/deploy", "GET, HEAD, POST"),
        (f"{path}/ask", "POST"),
        (f"{url}/dashboard/main.js", "GET, HEAD"),
    ):
        answer = http.put(each)
        assert (answer.status_code, answer.headers["Allow"]) == (405, allowed)


def test_if_none_match_takes_a_star_a_list_and_weak_tags(http, path):
    tag = http.get(f"{path}/deploy").headers["ETag"]
    for given, status in (("*", 304), (f'"a", W/{tag}', 304), ('"a", "*"', 200)):
        assert http.get(f"{path}/deploy", headers={"If-None-Match": given}).status_code == status
    lines = [("If-None-Match", '"a"'), ("If-None-Match", tag)]
    assert http.get(f"{path}/deploy", headers=lines).status_code == 304


def test_if_match_guards_a_write(http, path):
    def post(header, given, key=None, body=OWN):
        headers = {header: given} | ({"Idempotency-Key": key} if key else {})
        return http.post(f"{path}/deploy", json=body, headers=headers).status_code

    tag = http.get(f"{path}/deploy").headers["ETag"]
    assert [post("If-Match", f"W/{tag}"), post("If-None-Match", "*")] == [412, 412]
    assert [post("If-Match", f'"a", {tag}', "once") for _ in range(2)] == [200, 200]
    other = {"params": {"x": 2, "y": 1}}  # the same point would keep its id
    assert [post("If-Match", each, body=other) for each in (tag, "*")] == [412, 200]
    for method, route in (("GET", "/deploy"), ("DELETE", ""), ("POST", "/changes")):
        assert http.request(method, path + route, headers={"If-Match": tag}).status_code == 412
    assert http.delete(path, headers={"If-None-Match": "*"}).status_code == 412
    deployment = http.get(f"{path}/deploy").json()
    assert (deployment["solution"]["id"], deployment["environment"]) == (2, 1)
