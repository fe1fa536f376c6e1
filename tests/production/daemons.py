"""Asks running daemons how they are."""

import asyncio
import ssl

import aiohttp
from prometheus_client.parser import text_string_to_metric_families


async def fetch(url: str, tls: ssl.SSLContext | bool = True) -> tuple[int, str]:
    """The status is 0 if nothing listens."""
    try:
        async with aiohttp.ClientSession() as session, session.get(url, ssl=tls) as response:
            return response.status, await response.text()
    except aiohttp.ClientError:
        return 0, ""


async def wait_for_status(status: int, *urls: str, tls: ssl.SSLContext | bool = True) -> None:
    async with asyncio.timeout(200):
        for url in urls:
            while (await fetch(url, tls))[0] != status:
                await asyncio.sleep(0.2)


async def metrics(address: str) -> dict[str, float]:
    """By name, followed by the values of the labels."""
    _, text = await fetch(f"{address}/metrics")
    return {
        " ".join((sample.name, *sample.labels.values())): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
