import httpx
import schemathesis

from perdure.api.problem_routes import EXAMPLE
from support.problems import evaluate, spec


def test_every_route_answers_its_example_as_the_document_says(url, client):
    schema = schemathesis.openapi.from_url(f"{url}/openapi.json")
    document = httpx.get(f"{url}/openapi.json").json()
    problem = client.create(spec(variables=EXAMPLE["variables"]))
    evaluate(problem, 80, lambda params: params["speed"])
    for _ in range(4):  # up to the deployment that the reading's example names
        problem.set_deployment({"speed": 100, "temp": 20})

    def example(body):
        if "examples" in body:
            return body["examples"][0]
        return example(document["components"]["schemas"][body["$ref"].rpartition("/")[2]])

    routes = [(path, method) for path, methods in document["paths"].items() for method in methods]
    assert len(routes) == 18
    for path, method in sorted(routes, key=lambda route: route[1] == "delete"):
        body = document["paths"][path][method].get("requestBody")
        given = body and example(body["content"]["application/json"]["schema"])
        if path == "/v1/problems" and body:
            given |= {"name": spec()["name"]}
        answer = httpx.request(method, url + path.format(name=problem.name), json=given, timeout=60)
        assert answer.is_success, (path, method, answer.text)
        schema[path][method].validate_response(answer)
