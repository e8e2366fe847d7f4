FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/requirements.txt /source \
    && useradd --create-home lab

USER lab
WORKDIR /home/lab
# Fills the engine's cache. A host with another processor compiles again at its first start.
RUN observer-lab run mass-spring

ENV PORT=8050
EXPOSE 8050
CMD ["observer-lab", "serve", "--host", "0.0.0.0"]
